//! Where radar frames come from: files, a watched folder, the Met Office's open feed, or CEDA's archive.

pub(crate) mod archive;
pub(crate) mod ceda;
pub(crate) mod feed;
pub(crate) mod folder;
#[cfg(test)]
mod nowcast_tests;

use anyhow::{Context, Result};

use super::files::Source;
use crate::{
    base::{geo::Bounds, limits},
    model::radar::{self, Frame},
};

/// Each frame in a file, or why it cannot be had.
pub(crate) fn frames(source: &Source, area: Option<&Bounds>) -> Vec<Result<Frame>> {
    match source.packed_bytes(limits::RADAR_FILE_BYTES) {
        Ok(bytes) => radar::decode_each(&bytes, area)
            .into_iter()
            .map(|frame| frame.with_context(|| source.to_string()))
            .collect(),
        Err(error) => vec![Err(error)],
    }
}
