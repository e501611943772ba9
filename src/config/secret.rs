//! Text that must never be shown.

use std::fmt;

use reqwest::Url;
use serde::{Deserialize, Deserializer, de::Error};

/// A password, key or token, or an address that may hold one.
#[derive(Clone, PartialEq)]
pub(crate) struct Secret(String);

impl Secret {
    pub(crate) fn expose(&self) -> &str {
        &self.0
    }

    /// Only the scheme, host and port of an address, which are safe to show.
    pub(crate) fn origin(&self) -> String {
        let Ok(url) = Url::parse(&self.0) else {
            return "an address that cannot be read".to_owned();
        };
        let host = url.host_str().unwrap_or_default();
        let port = url.port().map(|port| format!(":{port}")).unwrap_or_default();
        format!("{}://{host}{port}", url.scheme())
    }
}

impl From<&str> for Secret {
    fn from(text: &str) -> Self {
        Self(text.to_owned())
    }
}

impl fmt::Debug for Secret {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("(hidden)")
    }
}

impl<'de> Deserialize<'de> for Secret {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        // serde's own message would quote the value.
        String::deserialize(deserializer).map(Self).map_err(|_| D::Error::custom("this value must be text in quotes"))
    }
}
