//! The views of what is stored: messages, metrics, CAP, pictures and tables.
//!
//! What is pushed to someone is an [`Output`]: a file with a function that opens it, and a line in [`OUTPUTS`].
//! Its settings are a section in `config/mod.rs`.

pub(crate) mod atom;
pub(crate) mod cap;
pub(crate) mod geojson;
pub(crate) mod history;
#[cfg(test)]
pub(crate) mod logbook;
mod markup;
pub(crate) mod messages;
pub(crate) mod metrics;
pub(crate) mod mqtt;
pub(crate) mod output;
pub(crate) mod plot;
pub(crate) mod push;
pub(crate) mod snapshot;
pub(crate) mod tables;

use std::sync::Arc;

use anyhow::Result;

use self::output::{Open, Outlet, Output};
use crate::config::Config;

const OUTPUTS: &[Open] = &[
    mqtt::open,
    push::open,
    #[cfg(test)]
    logbook::open,
];

/// Those that the configuration asks for. They send nothing until they are told to deliver.
pub(crate) async fn open_outputs(config: &Config, outlet: &Outlet) -> Result<Vec<Arc<dyn Output>>> {
    let mut outputs = Vec::new();
    for open in OUTPUTS {
        outputs.extend(open(config, outlet.clone()).await?);
    }
    Ok(outputs)
}
