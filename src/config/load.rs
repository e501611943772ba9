//! Reading the configuration from a file, the environment and the files that hold secrets.

use std::{
    fs::File,
    io::{self, BufRead, BufReader, Read},
    path::{Path, PathBuf},
};

use flate2::bufread::MultiGzDecoder;
use toml::{Table, Value};

use super::{
    ALERTMANAGER, Config, Push, Secret,
    error::{BadConfig, BadFile, BadToml, Fault},
};
use crate::{
    base::{limits::WHOLE_FILE_BYTES, text},
    model::radar::GZIP_MAGIC,
};

const PREFIX: &str = "TRUNKWATCH_";

impl Config {
    pub(crate) fn load(file: Option<&Path>) -> Result<Self, BadConfig> {
        Self::read(file).map_err(BadConfig)
    }

    fn read(file: Option<&Path>) -> Result<Self, Fault> {
        let table = match file {
            Some(path) => read_file(path)?,
            None => Table::new(),
        };
        let mut config = with_variables(table, unicode_variables())?;
        config.read_secrets()?;
        config.validate()?;
        Ok(config)
    }

    fn read_secrets(&mut self) -> Result<(), Fault> {
        read_secret("http.token", &mut self.http.token, self.http.token_file.as_deref())?;
        self.read_named_tokens()?;
        read_secrets_of(ALERTMANAGER, &mut self.alertmanager)?;
        for (name, webhook) in &mut self.webhooks {
            read_secrets_of(&format!("webhooks.{name}"), webhook)?;
        }
        read_secret("mqtt.password", &mut self.mqtt.password, self.mqtt.password_file.as_deref())?;
        read_secret("incidents.password", &mut self.incidents.password, self.incidents.password_file.as_deref())?;
        read_secret("weather.api_key", &mut self.weather.api_key, self.weather.api_key_file.as_deref())?;
        read_secret("database.url", &mut self.database.url, self.database.url_file.as_deref())?;
        read_secret("sepa.access_key", &mut self.sepa.access_key, self.sepa.access_key_file.as_deref())
    }

    fn read_named_tokens(&mut self) -> Result<(), Fault> {
        const KEY: &str = "http.tokens";
        let Some(path) = self.http.tokens_file.as_deref().map(place_of_secret) else { return Ok(()) };
        if !self.http.tokens.is_empty() {
            return Err(Fault::SecretTwice { key: KEY.into() });
        }
        let text = read_text(&path).map_err(|why| Fault::SecretFile { key: KEY.into(), why })?;
        self.http.tokens = toml::from_str(&text).map_err(|error| placed(&path, &text, error))?;
        Ok(())
    }
}

fn read_secrets_of(section: &str, push: &mut Push) -> Result<(), Fault> {
    read_secret(&format!("{section}.url"), &mut push.url, push.url_file.as_deref())?;
    read_secret(&format!("{section}.token"), &mut push.token, push.token_file.as_deref())
}

/// `std::env::vars` would panic at any other.
fn unicode_variables() -> impl Iterator<Item = (String, String)> {
    std::env::vars_os().filter_map(|(name, value)| Some((name.into_string().ok()?, value.into_string().ok()?)))
}

/// A file or a pipe, in whichever encoding it was saved.
fn read_text(path: &Path) -> Result<String, BadFile> {
    if path.is_dir() {
        return Err(BadFile::Folder(path.into()));
    }
    let file = File::open(path).map_err(|why| BadFile::CannotOpen { path: path.into(), why })?;
    let bytes = unpacked(file).map_err(|why| BadFile::CannotRead { path: path.into(), why })?;
    if bytes.len() as u64 > WHOLE_FILE_BYTES {
        return Err(BadFile::TooLarge(path.into()));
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

fn read_secret(key: &str, secret: &mut Option<Secret>, file: Option<&Path>) -> Result<(), Fault> {
    if let Some(file) = file {
        if secret.is_some() {
            return Err(Fault::SecretTwice { key: key.into() });
        }
        let text = read_text(&place_of_secret(file)).map_err(|why| Fault::SecretFile { key: key.into(), why })?;
        *secret = Some(text.trim().into());
    }
    match secret {
        Some(secret) if secret.expose().is_empty() => Err(Fault::SecretEmpty { key: key.into() }),
        _ => Ok(()),
    }
}

/// systemd hands a service its credentials in a folder. A command run by hand finds them where systemd does.
fn place_of_secret(file: &Path) -> PathBuf {
    let stored = PathBuf::from(format!("/etc/credstore/trunkwatch.{}", file.display()));
    match std::env::var_os("CREDENTIALS_DIRECTORY") {
        Some(folder) => Path::new(&folder).join(file),
        None if !file.exists() && stored.exists() => stored,
        None => file.to_owned(),
    }
}

fn placed(path: &Path, text: &str, error: toml::de::Error) -> Fault {
    let start = error.span().map_or(0, |span| span.start);
    let line = text[..start].matches('\n').count() + 1;
    Fault::Line { path: path.into(), line, why: error.into() }
}

fn read_file(path: &Path) -> Result<Table, Fault> {
    let text = read_text(path)?;
    let placed = |error| placed(path, &text, error);
    // A table knows nothing of lines, so the settings are checked while they are still text.
    toml::from_str::<Config>(&text).map_err(placed)?;
    toml::from_str(&text).map_err(placed)
}

/// Lays `TRUNKWATCH_<SECTION>__<KEY>` over the file.
fn with_variables(mut table: Table, variables: impl Iterator<Item = (String, String)>) -> Result<Config, Fault> {
    for (name, text) in variables {
        let Some((section, key)) = name.strip_prefix(PREFIX).and_then(|rest| rest.split_once("__")) else {
            continue;
        };
        table = with_variable(&table, section, key, &text).map_err(|why| Fault::Variable { name, why })?;
    }
    to_config(table).map_err(Fault::Settings)
}

/// A variable has no type: it is text if the key takes text, and otherwise whatever TOML makes of it.
fn with_variable(table: &Table, section: &str, key: &str, text: &str) -> Result<Table, BadToml> {
    with_value(table, section, key, text.into()).or_else(|refused_as_text| match text.parse() {
        Ok(value) => with_value(table, section, key, value),
        Err(_) => Err(refused_as_text),
    })
}

/// A copy of `table` with one more setting, if the result is still a configuration.
fn with_value(table: &Table, section: &str, key: &str, value: Value) -> Result<Table, BadToml> {
    let mut table = table.clone();
    if let Value::Table(section) = table.entry(section.to_lowercase()).or_insert_with(|| Table::new().into()) {
        section.insert(key.to_lowercase(), value);
    }
    to_config(table.clone())?;
    Ok(table)
}

fn to_config(table: Table) -> Result<Config, BadToml> {
    Ok(table.try_into()?)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn from(variables: &[(&str, &str)]) -> Result<Config, Fault> {
        let prefixed = variables.iter().map(|&(name, value)| (format!("{PREFIX}{name}"), value.to_owned()));
        with_variables(Table::new(), prefixed)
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
        assert!(!config.sepa.enabled && config.alerts.red == Some(0.5));
        assert_eq!(config.mqtt.password.as_ref().unwrap().expose(), "1234");
        assert!(!format!("{config:?}").contains("1234"));
        let misspelt = from(&[("SEPA__ENABLD", "false")]).unwrap_err();
        assert!(misspelt.to_string().contains("TRUNKWATCH_SEPA__ENABLD: unknown field `enabld`"));
    }
}
