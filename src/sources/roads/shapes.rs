//! Esri shapefiles: the lines in the `.shp`, joined to their rows in the `.dbf`.

use anyhow::{Context, Result, ensure};

use super::{binary::Bytes, bundle::Sidecars, dbase, feature::Layer, lines::check_count};
use crate::{base::text, sources::files::Source};

pub(super) const MAGIC: &[u8] = &[0, 0, 0x27, 0x0a];
pub(super) const HEADER_BYTES: usize = 100;
/// Plain, with heights, and with measures. The last two only add to the end of a record.
const POLYLINES: [usize; 3] = [3, 13, 23];

/// Whether a file that starts so is a shapefile of points or areas.
pub(super) fn holds_no_lines(head: &[u8]) -> bool {
    head.starts_with(MAGIC) && head.get(32).is_some_and(|kind| !POLYLINES.contains(&usize::from(*kind)))
}

pub(super) fn read(bytes: &[u8], sidecars: &Sidecars) -> Result<Layer> {
    ensure!(!holds_no_lines(bytes), "it holds points or areas, where lines are needed");
    let shapes = shapes(bytes)?;
    let table = sidecars.get("dbf").context("its .dbf file is missing; give the folder or zip that holds both")?;
    let words = |source: &Source| source.bytes().map(|bytes| text::trimmed(&text::decode(&bytes)).to_owned());
    let code_page = sidecars.get("cpg").map(words).transpose()?;
    let rows = dbase::read(&table.bytes()?, code_page.as_deref()).with_context(|| table.file_name().to_owned())?;
    ensure!(rows.len() == shapes.len(), "it has {} shapes, but its .dbf has {} rows", shapes.len(), rows.len());
    let features = rows.into_iter().zip(shapes).filter_map(|(row, lines)| {
        let mut feature = row?;
        feature.lines = lines;
        Some(feature)
    });
    let system = sidecars.get("prj").map(words).transpose()?.filter(|system| !system.is_empty());
    Ok(Layer { features: features.collect(), system, schematic: false })
}

fn shapes(bytes: &[u8]) -> Result<Vec<Vec<Vec<[f64; 2]>>>> {
    // Lengths are counted in pairs of bytes, and are big-endian where all else is little-endian.
    let mut file = Bytes { rest: bytes, big_endian: true };
    file.take(24)?;
    let length = file.u32()?.saturating_mul(2);
    file.rest = bytes.get(HEADER_BYTES..length).with_context(|| {
        format!("it is cut short or damaged: it has {} bytes, and its header says {length}", bytes.len())
    })?;
    let mut shapes = Vec::new();
    while !file.rest.is_empty() {
        let mut next = || {
            file.take(4)?;
            let length = file.u32()?.saturating_mul(2);
            parts(Bytes::little_endian(file.take(length)?))
        };
        shapes.push(next().with_context(|| format!("shape {}", shapes.len() + 1))?);
        check_count(shapes.len())?;
    }
    Ok(shapes)
}

fn parts(mut record: Bytes<'_>) -> Result<Vec<Vec<[f64; 2]>>> {
    if !POLYLINES.contains(&record.u32()?) {
        return Ok(Vec::new());
    }
    record.take(32)?;
    let (parts, points) = (record.u32()?, record.u32()?);
    let mut starts = (0..parts).map(|_| record.u32()).collect::<Result<Vec<_>>>()?;
    starts.push(points);
    ensure!(starts[0] == 0 && starts.is_sorted(), "its parts are out of order");
    starts.windows(2).map(|part| record.points(part[1] - part[0], 0)).collect()
}
