//! The database for a dry run, which must neither make one nor change its format.

use std::path::Path;

use anyhow::{Context, Result};

use super::{
    FILE_NAME, Store,
    connect::{Upgrade, WITNESS},
    schema::LATEST_FORMAT,
};
use crate::config::Secret;

impl Store {
    /// Where [`Self::open`] would make or upgrade the database, this gives a temporary copy.
    pub(crate) async fn open_for_a_dry_run(url: Option<&Secret>, data_dir: &Path) -> Result<Self> {
        let path = data_dir.join(FILE_NAME);
        if url.is_none() && !path.exists() {
            if data_dir.join(WITNESS).exists() {
                tracing::warn!("the database {} has gone, so this dry run is on an empty one", path.display());
            }
            return Self::temporary(None).await;
        }
        let real = Self::open_for(url, data_dir, Upgrade::Never).await?;
        let store = match real.format().await.context("cannot open the database")? {
            0 => Self::temporary(None).await,
            1..LATEST_FORMAT => Self::temporary(Some(&real)).await,
            LATEST_FORMAT => return Ok(real),
            // It is refused, with the reason.
            _ => Self::open(url, data_dir).await,
        };
        real.close().await;
        store
    }

    async fn temporary(original: Option<&Self>) -> Result<Self> {
        let folder = tempfile::tempdir().context("cannot make a temporary folder")?;
        if let Some(original) = original {
            let copied = original.back_up(&folder.path().join(FILE_NAME)).await;
            copied.with_context(|| format!("cannot copy the database into {}", folder.path().display()))?;
        }
        let store = Self::open(None, folder.path()).await?;
        Ok(Self { _temporary_folder: Some(folder.into()), ..store })
    }
}
