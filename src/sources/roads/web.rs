//! A road file at a web address. The address may hold a key anywhere, so only its host is ever shown.

use anyhow::{Context, Result, ensure};

use crate::{
    base::limits,
    config::Secret,
    sources::{
        files::Source,
        http::{Fetcher, fetch_once},
    },
};

const TIMEOUT_S: u64 = 300;

pub(super) struct Server {
    pub origin: String,
    pub fetcher: Fetcher,
}

impl Server {
    pub(super) fn new(address: &Secret) -> Result<Self> {
        let fetcher = Fetcher::new(address, TIMEOUT_S).context("the address cannot be used")?;
        ensure!(["http", "https"].contains(&fetcher.url.scheme()), "an address must start with http:// or https://");
        Ok(Self { origin: address.origin(), fetcher })
    }

    pub(super) async fn download(&self) -> Result<Source> {
        let bytes = fetch_once(self.fetcher.get(), limits::WHOLE_FILE_BYTES).await;
        Ok(Source::memory(&self.origin, bytes.with_context(|| self.origin.clone())?))
    }
}
