//! All that is stored about one version of the curves.

use anyhow::Result;
use serde::Serialize;

use crate::{
    model::fragility::{
        Curves,
        refit::{Fit, RefitRecord},
    },
    store::{Store, model::VersionFacts},
};

/// One version, whole.
#[derive(Serialize)]
pub(crate) struct VersionReport {
    #[serde(flatten)]
    pub facts: VersionFacts,
    pub model: Curves,
    pub fit: Option<Fit>,
    pub last_refit: Option<RefitRecord>,
}

/// The version with this number, or else the active one. `None` if there is no such version.
pub(crate) async fn version_report(store: &Store, version: Option<i64>) -> Result<Option<VersionReport>> {
    let is_wanted = |facts: &VersionFacts| version.map_or(facts.active, |version| facts.version == version);
    let Some(facts) = store.curve_versions().await?.into_iter().find(is_wanted) else { return Ok(None) };
    let model = store.curves(facts.version).await?.curves;
    let fit = store.fit(facts.version).await?;
    let last_refit = store.refits(1).await?.pop();
    Ok(Some(VersionReport { facts, model, fit, last_refit }))
}
