//! Esri shapefiles: the lines in the `.shp`, joined to their rows in the `.dbf`. The `.shx` is not needed.

mod attributes;
mod geometry;
mod plain_table;

use anyhow::{Context, Result, ensure};

pub(super) use self::geometry::{HEADER_BYTES, MAGIC, holds_no_lines};
use super::{
    feature::{Feature, Layer, Names},
    sidecars::Sidecars,
};
use crate::base::{panics::contained, text};

const DAMAGED: &str = "it is damaged";

pub(super) fn read(bytes: Vec<u8>, sidecars: &Sidecars) -> Result<Layer> {
    ensure!(!holds_no_lines(&bytes), "it holds points or areas, where lines are needed");
    let shapes = contained(|| geometry::read(bytes)).context(DAMAGED)??;
    let mut names = Names::new();
    let rows = rows(sidecars, &mut names)?;
    ensure!(rows.len() == shapes.len(), "it has {} shapes, but its .dbf has {} rows", shapes.len(), rows.len());
    let features = rows.into_iter().zip(shapes).filter_map(|(row, lines)| {
        let mut feature = row?;
        feature.lines = lines;
        Some(feature)
    });
    let system = sidecar_text(sidecars, "prj")?.filter(|system| !system.is_empty());
    Ok(Layer { features: features.collect(), names, system, ..Layer::default() })
}

/// Each row of the `.dbf`, or `None` where it has been deleted.
fn rows(sidecars: &Sidecars, names: &mut Names) -> Result<Vec<Option<Feature>>> {
    let table = sidecars.get("dbf").context("its .dbf file is missing; give the folder or zip that holds both")?;
    let code_page = sidecar_text(sidecars, "cpg")?;
    let bytes = table.bytes()?;
    let rows = contained(|| attributes::read(bytes, code_page.as_deref(), names)).context(DAMAGED);
    rows.flatten().with_context(|| table.file_name().to_owned())
}

fn sidecar_text(sidecars: &Sidecars, extension: &str) -> Result<Option<String>> {
    let Some(source) = sidecars.get(extension) else { return Ok(None) };
    let contents = text::decode(&source.bytes()?);
    Ok(Some(text::trimmed(&contents).to_owned()))
}

#[cfg(test)]
mod tests;
