//! What can be wrong with the configuration.

use std::{io, path::PathBuf};

use crate::{
    base::limits::{WHOLE_FILE_BYTES, megabytes},
    model::{
        hazards::{BadSetting, HazardKind},
        incidents::NoSuchField,
    },
};

/// A fault in the configuration, which has an exit code of its own.
#[derive(Debug, thiserror::Error)]
#[error("bad configuration: {0}")]
pub(crate) struct BadConfig(pub(super) Fault);

impl BadConfig {
    /// For settings that are found wanting only when they are put to use, such as a file of certificates.
    pub(crate) fn unusable(why: anyhow::Error) -> Self {
        Self(Fault::Unusable(why))
    }
}

#[derive(Debug, thiserror::Error)]
pub(super) enum Fault {
    #[error(transparent)]
    File(#[from] BadFile),
    #[error("{}, line {line}: {why}", path.display())]
    Line { path: PathBuf, line: usize, why: BadToml },
    #[error("{name}: {why}")]
    Variable { name: String, why: BadToml },
    #[error(transparent)]
    Settings(BadToml),
    #[error("{key} and {key}_file are both set; keep one")]
    SecretTwice { key: String },
    #[error("{key}_file: {why}")]
    SecretFile { key: String, why: BadFile },
    #[error("{key} is empty")]
    SecretEmpty { key: String },
    #[error(transparent)]
    Invalid(#[from] Invalid),
    #[error("{0:#}")]
    Unusable(anyhow::Error),
}

/// The library's message alone. Its own rendering quotes the line, which could be a password, so that is not kept.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub(super) struct BadToml(String);

impl From<toml::de::Error> for BadToml {
    fn from(error: toml::de::Error) -> Self {
        let message = error.message();
        // Text in the place of a table is often the address or token that belongs inside it.
        let wants_a_table = message.contains("expected struct") || message.contains("expected a map");
        if wants_a_table && message.starts_with("invalid type: string") {
            return Self("this must be a table of settings, and not text".into());
        }
        Self(message.to_owned())
    }
}

#[derive(Debug, thiserror::Error)]
pub(super) enum BadFile {
    #[error("{} is a folder, where a file is needed", .0.display())]
    Folder(PathBuf),
    #[error("cannot open {}: {why}", path.display())]
    CannotOpen { path: PathBuf, why: io::Error },
    #[error("cannot read {}: {why}", path.display())]
    CannotRead { path: PathBuf, why: io::Error },
    #[error("{} is larger than the limit of {}", .0.display(), megabytes(WHOLE_FILE_BYTES))]
    TooLarge(PathBuf),
}

/// Settings that their types allow and that make no sense.
#[derive(Debug, thiserror::Error)]
pub(super) enum Invalid {
    #[error("{key} is {value}, and must be from {least} to {most}")]
    OutOfRange { key: String, value: String, least: String, most: String },
    #[error("{key} must be an address that starts {}://", schemes.join(":// or "))]
    Address { key: String, schemes: &'static [&'static str] },
    #[error("{section} has settings, but no url")]
    NoAddress { section: String },
    #[error("{section}.least_level must be yellow, amber or red")]
    LeastLevel { section: String },
    #[error("{section}.token must be printable ASCII")]
    BearerToken { section: String },
    #[error("a webhook's name must be letters, digits, - and _")]
    WebhookName,
    #[error("http.tokens: each name needs a token of its own, with no spaces round either")]
    NamedTokens,
    #[error("http.tiles_url needs {{z}}, {{x}} and {{y}} in its path or query")]
    TileTemplate,
    #[error("rain.method cannot be drift-altitude: the roads have no heights")]
    DriftAltitude,
    #[error("incidents.columns: {0}")]
    IncidentColumn(NoSuchField),
    #[error("{}.{setting}", kind.name())]
    Hazard { kind: HazardKind, setting: BadSetting },
    #[error("mqtt.topic_prefix must be words joined by /, without + or #")]
    TopicPrefix,
    #[error("mqtt.client_id is empty or has spaces round it")]
    ClientId,
    #[error("mqtt.embedded_listen must be on loopback, as that broker has no passwords; set mqtt.url to use another")]
    BrokerExposed,
    #[error("mqtt.client_cert_file and mqtt.client_key_file go together")]
    CertificateWithoutKey,
    #[error("certificates are set, but mqtt.url does not start mqtts://")]
    CertificatesWithoutTls,
    #[error("this build has no embedded broker, so mqtt.url must be set")]
    NoBroker,
    #[error("alerts.sender cannot be empty, or hold a space, a comma, < or &")]
    Sender,
    #[error("{key}: yellow, amber and red must rise from above 0 to at most 1")]
    Thresholds { key: String },
}
