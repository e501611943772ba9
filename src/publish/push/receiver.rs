//! The far end of an output. No error holds its address, which may be a secret.

use anyhow::{Result, ensure};
use reqwest::header::CONTENT_TYPE;

use super::alertmanager;
use crate::{
    config::{Push, Secret},
    sources::http::{FeedError, Fetcher},
};

pub(crate) struct Receiver {
    fetcher: Fetcher,
    token: Option<Secret>,
}

impl Receiver {
    /// `None` without an address.
    pub(crate) fn new(settings: &Push) -> Result<Option<Self>> {
        let Some(url) = &settings.url else { return Ok(None) };
        let fetcher = Fetcher::for_posting(url, settings.timeout_seconds)?;
        Ok(Some(Self { fetcher, token: settings.token.clone() }))
    }

    /// Posts no alerts, which changes nothing.
    pub(crate) async fn probe_as_alertmanager(&self) -> Result<()> {
        self.post(alertmanager::PATH, "[]".into()).await
    }

    /// A bad certificate's message names it.
    fn without_host(&self, error: FeedError) -> FeedError {
        match (error, self.fetcher.url.host_str()) {
            (FeedError::Connection(why), Some(host)) => FeedError::Connection(why.replace(host, "its host")),
            (error, _) => error,
        }
    }

    /// `path` is added to the address, unless that ends with it already.
    pub(super) async fn post(&self, path: &str, json: String) -> Result<()> {
        let mut url = self.fetcher.url.clone();
        if !url.path().ends_with(path) {
            url.set_path(&format!("{}{path}", self.fetcher.url.path().trim_end_matches('/')));
        }
        let mut request = self.fetcher.client.post(url).header(CONTENT_TYPE, "application/json").body(json);
        if let Some(token) = &self.token {
            request = request.bearer_auth(token.expose());
        }
        let status = request.send().await.map_err(|error| self.without_host(error.into()))?.status();
        ensure!(status.is_success(), FeedError::Status(status));
        Ok(())
    }
}
