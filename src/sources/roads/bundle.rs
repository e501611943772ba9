//! Finding the road layers in a zip, a folder or a tar, and the files that go with each.

use std::{
    collections::BTreeMap,
    io::{Cursor, Read},
    path::{Path, PathBuf},
};

use anyhow::{Context, Result, anyhow, ensure};

use super::{shapes, sidecars::Sidecars};
use crate::{
    base::{
        limits,
        panics::contained,
        text::{key, quoted},
        words::some_of,
    },
    sources::{
        account::{Kind, Page, Reader},
        files::{Capped, Source, ZIP_MAGIC, is_clutter},
    },
};

const LAYERS: [&str; 9] = ["shp", "gpkg", "geojson", "geojsonl", "geojsons", "geojsonseq", "json", "osm", "pbf"];
const SIDECARS: [&str; 4] = ["dbf", "prj", "cpg", "gpkg-wal"];
/// A message lists this many layers at most.
const LAYERS_NAMED: usize = 8;

/// A file's name in lower case, without any `.gz`.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Name {
    stem: String,
    extension: String,
}

impl Name {
    fn of(name: &str) -> Self {
        let lower = name.to_lowercase();
        let (stem, extension) = lower.trim_end_matches(".gz").rsplit_once('.').unwrap_or((&lower, ""));
        Self { stem: stem.to_owned(), extension: extension.to_owned() }
    }

    fn ends_in(&self, extensions: &[&str]) -> bool {
        extensions.contains(&self.extension.as_str())
    }
}

fn beside(path: &Path, extension: &str) -> Option<PathBuf> {
    [extension.to_owned(), extension.to_uppercase()]
        .map(|end| path.with_extension(end))
        .into_iter()
        .find(|path| path.is_file())
}

/// Any part of a shapefile stands for its `.shp`.
pub(super) fn main_file(path: &Path) -> PathBuf {
    let is_part = Name::of(&path.to_string_lossy()).ends_in(&["dbf", "shx", "prj", "cpg"]);
    beside(path, "shp").filter(|_| is_part).unwrap_or_else(|| path.to_owned())
}

/// The files to read from those that were found at `origin`.
pub(super) fn open(
    origin: &str,
    mut files: Vec<Source>,
    wanted: Option<&str>,
    reader: &Reader,
) -> Result<Vec<(Source, Sidecars)>> {
    if let [only] = &files[..] {
        if only.head(ZIP_MAGIC.len() as u64) != ZIP_MAGIC {
            return Ok(vec![(only.clone(), sidecars_on_disk(Path::new(&only.to_string()))?)]);
        }
        files = unzip(&only.to_string(), &only.bytes()?, wanted).with_context(|| only.to_string())?;
    }
    let by_name: BTreeMap<Name, Source> = files.into_iter().map(|file| (Name::of(&file.to_string()), file)).collect();
    let mut layers: Vec<_> = by_name.iter().filter(|(name, file)| may_hold_lines(name, file)).collect();
    // The name that is wanted may be that of a layer inside a lone GeoPackage.
    let is_lone_geopackage = matches!(layers[..], [(name, _)] if name.extension == "gpkg");
    if !is_lone_geopackage {
        layers = choose(layers, |(_, file)| file.file_name(), wanted, &reader.page(origin))
            .with_context(|| origin.to_owned())?;
    }
    Ok(layers.into_iter().map(|(name, file)| (file.clone(), sidecars_among(&by_name, name))).collect())
}

fn may_hold_lines(name: &Name, file: &Source) -> bool {
    name.ends_in(&LAYERS) && !shapes::holds_no_lines(&file.head(shapes::HEADER_BYTES as u64))
}

fn sidecars_on_disk(layer: &Path) -> Result<Sidecars> {
    let mut sidecars = Sidecars::new();
    for extension in SIDECARS {
        if let Some(path) = beside(layer, extension) {
            sidecars.insert(extension, Source::file(&path)?);
        }
    }
    Ok(sidecars)
}

fn sidecars_among(files: &BTreeMap<Name, Source>, layer: &Name) -> Sidecars {
    let find = |extension: &'static str| {
        let name = Name { stem: layer.stem.clone(), extension: extension.to_owned() };
        Some((extension, files.get(&name)?.clone()))
    };
    SIDECARS.into_iter().filter_map(find).collect()
}

/// The layers whose names hold `wanted`; with no such wish, the only one or else those with "road" in their names.
pub(super) fn choose<T>(
    layers: Vec<T>,
    name: impl Fn(&T) -> &str,
    wanted: Option<&str>,
    page: &Page,
) -> Result<Vec<T>> {
    ensure!(!layers.is_empty(), "there is no layer of lines{}", wanted.map_or("", |_| " with that name"));
    let part = key(wanted.unwrap_or(if layers.len() == 1 { "" } else { "road" }));
    let has_part = |layer: &T| key(name(layer)).contains(&part);
    // GDAL's layers of OpenStreetMap are `lines`, `multilinestrings` and `other_relations`.
    let is_named = |layer: &T, whole: &str| key(name(layer).split('.').next().unwrap_or_default()) == whole;
    let whole = if wanted.is_none() && !layers.iter().any(has_part) { "lines" } else { &part };
    let is_only_one_meant = whole == "lines" && layers.iter().any(|layer| is_named(layer, whole));
    let is_chosen = |layer: &T| if is_only_one_meant { is_named(layer, whole) } else { has_part(layer) };
    let (chosen, others): (Vec<T>, Vec<T>) = layers.into_iter().partition(is_chosen);
    let names = some_of(others.iter().map(|layer| quoted(name(layer))), LAYERS_NAMED);
    ensure!(!chosen.is_empty(), "the layers of lines are {names}; choose with --layer");
    if wanted.is_none() && !others.is_empty() {
        page.warn(Kind::LeftOut, format!("the layers {names}, which are not named for roads; see --layer"));
    }
    Ok(chosen)
}

/// The members that could be road layers or go with them, held in memory.
pub(super) fn unzip(name: &str, bytes: &[u8], wanted: Option<&str>) -> Result<Vec<Source>> {
    contained(|| unpack(name, bytes, wanted)).context("the zip is damaged")?
}

fn unpack(name: &str, bytes: &[u8], wanted: Option<&str>) -> Result<Vec<Source>> {
    let mut archive = zip::ZipArchive::new(Cursor::new(bytes)).context("the zip is damaged or cut short")?;
    ensure!(archive.len() <= limits::ZIP_MEMBERS, "it has more members than the limit of {}", limits::ZIP_MEMBERS);
    let mut members = Vec::new();
    let mut total_bytes = 0_u64;
    for number in 0..archive.len() {
        let path = archive.name_for_index(number).context("the zip is damaged")??.into_owned();
        if is_worth_unpacking(&path, wanted) {
            total_bytes = total_bytes.saturating_add(archive.by_index_raw(number)?.size());
            members.push((number, path));
        }
    }
    ensure!(
        total_bytes <= limits::WHOLE_FILE_BYTES,
        "unpacked, it is larger than the limit of {}; choose part of it with --layer",
        limits::megabytes(limits::WHOLE_FILE_BYTES)
    );
    let mut sources = Vec::new();
    for (number, path) in members {
        let member = archive.by_index(number).with_context(|| format!("cannot unpack {path}"))?;
        let stated_bytes = member.size();
        let mut contents = Vec::new();
        let read = Capped::new(member, stated_bytes).read_to_end(&mut contents);
        read.map_err(|_| anyhow!("{path} is damaged: it does not match its stated size and checksum"))?;
        sources.push(Source::memory(&format!("{name}/{path}"), contents));
    }
    Ok(sources)
}

fn is_worth_unpacking(path: &str, wanted: Option<&str>) -> bool {
    let file_name = path.rsplit(['/', '\\']).next().unwrap_or_default();
    let name = Name::of(file_name);
    let may_be_wanted = name.extension == "gpkg" || wanted.is_none_or(|part| key(file_name).contains(&key(part)));
    may_be_wanted && !is_clutter(file_name) && (name.ends_in(&LAYERS) || name.ends_in(&SIDECARS))
}
