//! What a map declares of itself: in GDAL's metadata, and in the files that lie beside it.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use roxmltree::Node;

use super::placement::{System, Transform};
use crate::{
    base::text::{self, quoted},
    sources::{files::Source, table, xml},
};

const WORLD_FILES: [&str; 4] = ["tfw", "tifw", "tiffw", "wld"];
/// GDAL's elements that give a map's values names or colours.
const CLASS_LISTS: [&str; 2] = ["CategoryNames", "ColorTable"];
const UNIT_ITEMS: [&str; 2] = ["units", "unit"];

#[derive(Default)]
pub(super) struct Declared {
    /// With this and `offset`, values are packed into whole numbers.
    pub scale: Option<f64>,
    pub offset: Option<f64>,
    pub no_data: Option<f64>,
    pub unit: Option<String>,
    /// Its values stand for classes, and are not measurements.
    pub has_classes: bool,
    /// A file that says which cells have a value.
    pub mask_file: Option<PathBuf>,
    pub system: Option<System>,
    pub transform: Option<Transform>,
}

impl Declared {
    /// With `other`'s word on whatever this is silent about.
    pub(super) fn or(self, other: Self) -> Self {
        Self {
            scale: self.scale.or(other.scale),
            offset: self.offset.or(other.offset),
            no_data: self.no_data.or(other.no_data),
            unit: self.unit.or(other.unit),
            has_classes: self.has_classes || other.has_classes,
            mask_file: self.mask_file.or(other.mask_file),
            system: self.system.filter(|&system| system != System::Unnamed).or(other.system),
            transform: self.transform.or(other.transform),
        }
    }

    /// From the XML in a GeoTIFF, which has elements such as `<Item role="scale">0.01</Item>`.
    pub(super) fn in_metadata(metadata: &str) -> Result<Self> {
        if metadata.trim().is_empty() {
            return Ok(Self::default());
        }
        let document = xml::parse(metadata).context("in its metadata")?;
        let root = document.root();
        let by_role = |role| item(root, "Item", "role", &[role]);
        Ok(Self {
            scale: number("scale", by_role("scale"))?,
            offset: number("offset", by_role("offset"))?,
            unit: by_role("unittype").or_else(|| item(root, "Item", "name", &UNIT_ITEMS)).and_then(unit_in),
            has_classes: by_role("colorinterp") == Some("Palette"),
            ..Self::default()
        })
    }

    /// From the `.aux.xml` file, which GDAL and ArcGIS believe before the map itself.
    pub(super) fn in_auxiliary_file(map: &Path) -> Result<Self> {
        let Some(path) = with_ending(map, ".aux.xml") else { return Ok(Self::default()) };
        let read = || -> Result<Self> {
            let text = text_of(&path)?;
            if text::trimmed(&text).is_empty() {
                return Ok(Self::default());
            }
            let document = xml::parse(text::trimmed(&text))?;
            let root = document.root_element();
            let value = |name| xml::text(root, name).filter(|value| !value.is_empty());
            Ok(Self {
                scale: number("scale", value("Scale"))?,
                offset: number("offset", value("Offset"))?,
                no_data: number("no-data value", value("NoDataValue"))?,
                unit: value("UnitType").or_else(|| item(root, "MDI", "key", &UNIT_ITEMS)).and_then(unit_in),
                has_classes: CLASS_LISTS.iter().any(|list| xml::all(root, list).next().is_some())
                    || names_its_values(root),
                system: value("SRS").map(System::of_text).transpose()?,
                transform: value("GeoTransform").map(gdal_transform).transpose()?,
                mask_file: None,
            })
        };
        read().with_context(|| format!("by {}", path.display()))
    }

    /// From the `.prj` file.
    pub(super) fn in_projection_file(map: &Path) -> Result<Self> {
        let Some(path) = with_extension(map, &["prj"]) else { return Ok(Self::default()) };
        Ok(Self { system: Some(System::of_text(&text_of(&path)?).context("by its .prj file")?), ..Self::default() })
    }

    /// From a world file, which gives the steps and then the middle of the first cell.
    pub(super) fn in_world_file(map: &Path) -> Result<Self> {
        let Some(path) = with_extension(map, &WORLD_FILES) else { return Ok(Self::default()) };
        let text = text_of(&path)?.replace(',', ".");
        let [step_x, shear_y, shear_x, step_y, x, y] =
            six_numbers(text.split_whitespace()).with_context(|| path.display().to_string())?;
        let transform = Transform::upright([x - step_x / 2.0, step_x, shear_x, y - step_y / 2.0, shear_y, step_y])?;
        Ok(Self { transform: Some(transform), ..Self::default() })
    }
}

fn gdal_transform(text: &str) -> Result<Transform> {
    Transform::upright(six_numbers(text.split(','))?)
}

fn six_numbers<'a>(words: impl Iterator<Item = &'a str>) -> Result<[f64; 6]> {
    let numbers: Option<Vec<f64>> = words.map(|word| word.trim().parse().ok()).collect();
    numbers.and_then(|numbers| numbers.try_into().ok()).context("it must place the map by six numbers")
}

/// The text of the first such element whose `attribute` is one of `names`.
fn item<'a>(root: Node<'a, '_>, element: &'a str, attribute: &str, names: &[&str]) -> Option<&'a str> {
    let is_wanted = |label: &str| names.iter().any(|name| label.eq_ignore_ascii_case(name));
    let found = xml::all(root, element).find(|item| item.attribute(attribute).is_some_and(is_wanted))?;
    found.text().map(str::trim).filter(|text| !text.is_empty())
}

/// Of "metres (m)", the first word serves.
fn unit_in(text: &str) -> Option<String> {
    text.split(" (").next().filter(|unit| !table::is_unknown(unit)).map(str::to_owned)
}

/// A table of attributes also holds mere counts of cells. One that gives its values names is of classes.
fn names_its_values(root: Node<'_, '_>) -> bool {
    const STRING: &str = "2";
    let mut columns = xml::all(root, "GDALRasterAttributeTable").flat_map(|table| xml::all(table, "FieldDefn"));
    columns.any(|column| xml::text(column, "Type") == Some(STRING))
}

pub(super) fn number(name: &str, text: Option<&str>) -> Result<Option<f64>> {
    let Some(text) = text else { return Ok(None) };
    let number = text.parse().ok();
    ensure!(number.is_some(), "its {name} {} is not a number", quoted(text));
    Ok(number)
}

fn text_of(path: &Path) -> Result<String> {
    Ok(text::decode(&Source::file(path)?.bytes()?))
}

/// The file whose name is the map's and then `ending`.
pub(super) fn with_ending(map: &Path, ending: &str) -> Option<PathBuf> {
    let mut name = map.as_os_str().to_owned();
    name.push(ending);
    Some(PathBuf::from(name)).filter(|path| path.is_file())
}

fn with_extension(map: &Path, extensions: &[&str]) -> Option<PathBuf> {
    let is_packed = map.extension().is_some_and(|extension| extension == "gz");
    let unpacked = if is_packed { map.with_extension("") } else { map.into() };
    let spellings = extensions.iter().flat_map(|extension| [extension.to_string(), extension.to_uppercase()]);
    spellings.map(|extension| unpacked.with_extension(extension)).find(|candidate| candidate.is_file())
}
