//! Reading the configuration from a file, the environment and the files that hold secrets.

use std::{
    fs::File,
    io::{self, BufRead, BufReader, Read},
    path::{Path, PathBuf},
};

use flate2::bufread::MultiGzDecoder;
use toml::{Table, Value};

use super::{Config, Secret};
use crate::{
    base::{
        limits::{WHOLE_FILE_BYTES, megabytes},
        text,
    },
    model::radar::GZIP_MAGIC,
};

const PREFIX: &str = "TRUNKWATCH_";

/// A fault in the configuration, which has an exit code of its own.
#[derive(Debug, thiserror::Error)]
#[error("bad configuration: {0}")]
pub(crate) struct BadConfig(pub String);

impl Config {
    pub(crate) fn load(file: Option<&Path>) -> Result<Self, BadConfig> {
        let variables =
            std::env::vars_os().filter_map(|(name, value)| Some((name.into_string().ok()?, value.into_string().ok()?)));
        let table = file.map(read_file).transpose().map_err(BadConfig)?.unwrap_or_default();
        let mut config = with_variables(table, variables).map_err(BadConfig)?;
        config.read_secrets().and_then(|()| config.validate()).map_err(BadConfig)?;
        Ok(config)
    }

    fn read_secrets(&mut self) -> Result<(), String> {
        let secrets = [
            ("http.token", &mut self.http.token, &self.http.token_file),
            ("mqtt.password", &mut self.mqtt.password, &self.mqtt.password_file),
            ("incidents.password", &mut self.incidents.password, &self.incidents.password_file),
            ("weather.api_key", &mut self.weather.api_key, &self.weather.api_key_file),
            ("database.url", &mut self.database.url, &self.database.url_file),
            ("sepa.access_key", &mut self.sepa.access_key, &self.sepa.access_key_file),
        ];
        secrets.into_iter().try_for_each(|(key, secret, file)| read_secret(key, secret, file.as_deref()))
    }
}

/// A file or a pipe, in whichever encoding it was saved.
fn read_text(path: &Path) -> Result<String, String> {
    let name = path.display();
    if path.is_dir() {
        return Err(format!("{name} is a folder, where a file is needed"));
    }
    let file = File::open(path).map_err(|error| format!("cannot open {name}: {error}"))?;
    let bytes = unpacked(file).map_err(|error| format!("cannot read {name}: {error}"))?;
    if bytes.len() as u64 > WHOLE_FILE_BYTES {
        return Err(format!("{name} is larger than the limit of {}", megabytes(WHOLE_FILE_BYTES)));
    }
    Ok(text::decode(&bytes))
}

/// It stops one byte past the limit on a file.
fn unpacked(file: File) -> io::Result<Vec<u8>> {
    let mut file = BufReader::new(file);
    let gzipped = file.fill_buf()?.starts_with(GZIP_MAGIC);
    let contents: Box<dyn Read> = if gzipped { Box::new(MultiGzDecoder::new(file)) } else { Box::new(file) };
    let mut bytes = Vec::new();
    contents.take(WHOLE_FILE_BYTES + 1).read_to_end(&mut bytes)?;
    Ok(bytes)
}

fn read_secret(key: &str, secret: &mut Option<Secret>, file: Option<&Path>) -> Result<(), String> {
    if let Some(file) = file {
        if secret.is_some() {
            return Err(format!("{key} and {key}_file are both set; keep one"));
        }
        // systemd hands a service its credentials in a folder. A command run by hand finds them where systemd does.
        let stored = PathBuf::from(format!("/etc/credstore/trunkwatch.{}", file.display()));
        let path = match std::env::var_os("CREDENTIALS_DIRECTORY") {
            Some(folder) => Path::new(&folder).join(file),
            None if !file.exists() && stored.exists() => stored,
            None => file.to_owned(),
        };
        *secret = Some(read_text(&path).map_err(|why| format!("{key}_file: {why}"))?.trim().into());
    }
    match secret {
        Some(secret) if secret.expose().is_empty() => Err(format!("{key} is empty")),
        _ => Ok(()),
    }
}

fn read_file(path: &Path) -> Result<Table, String> {
    let text = read_text(path)?;
    // The library's own rendering quotes the line, which could be a password.
    let explain = |error: toml::de::Error| {
        let line = error.span().map_or(1, |span| text[..span.start].matches('\n').count() + 1);
        format!("{}, line {line}: {}", path.display(), error.message())
    };
    toml::from_str::<Config>(&text).map_err(explain)?;
    toml::from_str(&text).map_err(explain)
}

/// Lays `TRUNKWATCH_<SECTION>__<KEY>` over the file.
fn with_variables(mut table: Table, variables: impl Iterator<Item = (String, String)>) -> Result<Config, String> {
    let read = |table: &Table| table.clone().try_into::<Config>().map_err(|error| error.message().to_owned());
    for (name, text) in variables {
        let Some((section, key)) = name.strip_prefix(PREFIX).and_then(|rest| rest.split_once("__")) else {
            continue;
        };
        let with = |value: Value| {
            let mut table = table.clone();
            if let Value::Table(section) = table.entry(section.to_lowercase()).or_insert_with(|| Table::new().into()) {
                section.insert(key.to_lowercase(), value);
            }
            read(&table).map(|_| table)
        };
        // A variable has no type: it is text if the key takes text, and otherwise whatever TOML makes of it.
        let typed = |not_text| text.parse::<Value>().map_err(|_| not_text).and_then(with);
        table = with(text.clone().into()).or_else(typed).map_err(|why| format!("{name}: {why}"))?;
    }
    read(&table)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn from(variables: &[(&str, &str)]) -> Result<Config, String> {
        with_variables(
            Table::new(),
            variables.iter().map(|(name, value)| (format!("{PREFIX}{name}"), (*value).to_owned())),
        )
    }

    #[test]
    fn the_annotated_file_holds_exactly_the_defaults() {
        assert_eq!(toml::from_str::<Config>(include_str!("../../config/trunkwatch.toml")).unwrap(), Config::default());
    }

    #[test]
    fn variables_take_the_type_of_their_key() {
        let config =
            from(&[("SEPA__ENABLED", "false"), ("MQTT__PASSWORD", "1234"), ("ALERTS__RED", "0.5"), ("CONFIG", "x")])
                .unwrap();
        assert!(!config.sepa.enabled && config.alerts.red == 0.5);
        assert_eq!(config.mqtt.password.as_ref().unwrap().expose(), "1234");
        assert!(!format!("{config:?}").contains("1234"));
        assert!(
            from(&[("SEPA__ENABLD", "false")]).unwrap_err().contains("TRUNKWATCH_SEPA__ENABLD: unknown field `enabld`")
        );
    }
}
