//! Finding the road layers in a zip, a folder or a tar, and the files that go with each.

use std::{
    collections::BTreeMap,
    io::{Cursor, Read},
    path::{Path, PathBuf},
};

use anyhow::{Context, Result, anyhow, ensure};

use super::shapes;
use crate::{
    base::{
        limits,
        panics::contained,
        text::{key, quoted},
        words::some_of,
    },
    sources::files::{Capped, Source, is_clutter},
};

const LAYERS: [&str; 5] = ["shp", "gpkg", "geojson", "json", "osm"];
const SIDECARS: [&str; 4] = ["dbf", "prj", "cpg", "gpkg-wal"];

/// The files that differ from a layer's only in their extension, by that extension in lower case.
pub(super) type Sidecars = BTreeMap<&'static str, Source>;

fn stem_and_extension(name: &str) -> (String, String) {
    let lower = name.to_lowercase();
    let (stem, extension) = lower.trim_end_matches(".gz").rsplit_once('.').unwrap_or((&lower, ""));
    (stem.to_owned(), extension.to_owned())
}

fn beside(path: &Path, extension: &str) -> Option<PathBuf> {
    [extension.to_owned(), extension.to_uppercase()]
        .map(|end| path.with_extension(end))
        .into_iter()
        .find(|path| path.is_file())
}

/// Any part of a shapefile stands for its `.shp`.
pub(super) fn main_file(path: &Path) -> PathBuf {
    let is_part = ["dbf", "shx", "prj", "cpg"].contains(&stem_and_extension(&path.to_string_lossy()).1.as_str());
    beside(path, "shp").filter(|_| is_part).unwrap_or_else(|| path.to_owned())
}

/// The files to read from those that were found at `origin`.
pub(super) fn open(origin: &str, mut files: Vec<Source>, wanted: Option<&str>) -> Result<Vec<(Source, Sidecars)>> {
    if let [only] = &files[..] {
        if !only.head(2).starts_with(b"PK") {
            let path = PathBuf::from(only.to_string());
            let found = SIDECARS.into_iter().filter_map(|end| Some((end, beside(&path, end)?)));
            let sidecars = found.map(|(end, path)| Ok((end, Source::file(&path)?))).collect::<Result<_>>()?;
            return Ok(vec![(only.clone(), sidecars)]);
        }
        files = unzip(&only.to_string(), &only.bytes()?, wanted).with_context(|| only.to_string())?;
    }
    let by_name: BTreeMap<_, _> = files.into_iter().map(|file| (stem_and_extension(&file.to_string()), file)).collect();
    let mut layers: Vec<_> = (by_name.iter())
        .filter(|((_, end), file)| {
            LAYERS.contains(&end.as_str()) && !shapes::holds_no_lines(&file.head(shapes::HEADER_BYTES as u64))
        })
        .collect();
    // The name that is wanted may be that of a layer inside a lone GeoPackage.
    if !matches!(layers[..], [((_, end), _)] if end == "gpkg") {
        layers = choose(layers, |(_, file)| file.file_name(), wanted).with_context(|| origin.to_owned())?;
    }
    let sidecars = |stem: &String| {
        SIDECARS
            .into_iter()
            .filter_map(|end| Some((end, by_name.get(&(stem.clone(), end.to_owned()))?.clone())))
            .collect()
    };
    Ok(layers.into_iter().map(|((stem, _), file)| (file.clone(), sidecars(stem))).collect())
}

/// The layers whose names hold `wanted`; with no such wish, the only one or else those with "road" in their names.
pub(super) fn choose<T>(layers: Vec<T>, name: impl Fn(&T) -> &str, wanted: Option<&str>) -> Result<Vec<T>> {
    ensure!(!layers.is_empty(), "there is no layer of lines{}", wanted.map_or("", |_| " with that name"));
    let part = key(wanted.unwrap_or(if layers.len() == 1 { "" } else { "road" }));
    let (chosen, others): (Vec<T>, Vec<T>) = layers.into_iter().partition(|layer| key(name(layer)).contains(&part));
    let names = some_of(others.iter().map(|layer| quoted(name(layer))), 8);
    ensure!(!chosen.is_empty(), "the layers of lines are {names}; choose with --layer");
    if wanted.is_none() && !others.is_empty() {
        tracing::warn!("left out {names}, since only layers with \"road\" in their names are read without --layer");
    }
    Ok(chosen)
}

/// The members that could be road layers or go with them, held in memory.
pub(super) fn unzip(name: &str, bytes: &[u8], wanted: Option<&str>) -> Result<Vec<Source>> {
    let unzip = || -> Result<Vec<Source>> {
        let mut archive = zip::ZipArchive::new(Cursor::new(bytes)).context("the zip is damaged or cut short")?;
        ensure!(archive.len() <= limits::ZIP_MEMBERS, "it has more members than the limit of {}", limits::ZIP_MEMBERS);
        let (mut members, mut total_bytes) = (Vec::new(), 0_u64);
        for number in 0..archive.len() {
            let path = archive.name_for_index(number).context("the zip is damaged")??.into_owned();
            let file_name = path.rsplit(['/', '\\']).next().unwrap_or_default();
            let end = stem_and_extension(file_name).1;
            let named = end == "gpkg" || wanted.is_none_or(|part| key(file_name).contains(&key(part)));
            if named && !is_clutter(file_name) && LAYERS.iter().chain(&SIDECARS).any(|known| *known == end) {
                total_bytes = total_bytes.saturating_add(archive.by_index_raw(number)?.size());
                members.push((number, path));
            }
        }
        ensure!(
            total_bytes <= limits::WHOLE_FILE_BYTES,
            "unpacked, it is larger than the limit of {}; choose part of it with --layer",
            limits::megabytes(limits::WHOLE_FILE_BYTES)
        );
        let unpack = |(number, path): (usize, String)| {
            let member = archive.by_index(number).with_context(|| format!("cannot unpack {path}"))?;
            let (stated_bytes, mut contents) = (member.size(), Vec::new());
            let read = Capped::new(member, stated_bytes).read_to_end(&mut contents);
            read.map_err(|_| anyhow!("{path} is damaged: it does not match its stated size and checksum"))?;
            Ok(Source::memory(&format!("{name}/{path}"), contents))
        };
        members.into_iter().map(unpack).collect()
    };
    contained(unzip).context("the zip is damaged")?
}
