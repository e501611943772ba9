//! GeoTIFF, tiled or in strips. Only the tiles or strips that are wanted are unpacked, one at a time.

use std::path::Path;

use anyhow::{Context, Result, ensure};
use tiff::{
    decoder::{ChunkType, DecodingResult, ifd::Value},
    tags::{SampleFormat, Tag},
};

use super::{
    Stored,
    declared::{self, Declared},
    placement::{Crossing, Placement, System, Transform},
    tiff_file::{Decoder, decoded},
};
use crate::base::geo::Point;

const GDAL_METADATA: Tag = Tag::Unknown(42_112);
// Keys of the GeoTIFF standard, and some of their values.
const MODEL_TYPE: u16 = 1024;
const GEOGRAPHIC_MODEL: u16 = 2;
const RASTER_TYPE: u16 = 1025;
const PIXEL_IS_POINT: u16 = 2;
const GEOGRAPHIC_SYSTEM: u16 = 2048;
const PROJECTED_SYSTEM: u16 = 3072;
const USER_DEFINED: u16 = 32_767;
const DATUM: u16 = 2050;
const ELLIPSOID: u16 = 2056;
const LINEAR_UNIT: u16 = 3076;
const VERTICAL_SYSTEM: u16 = 4096;
/// Heights and depths in feet: the American systems, Poolbeg, and those from mean sea level.
const SYSTEMS_IN_FEET: [u16; 10] = [5702, 5754, 6358, 6359, 6360, 8050, 8051, 8052, 8053, 8228];
const VERTICAL_UNIT: u16 = 4099;
const METRE: u16 = 9001;
/// The names of the codes that those two, and the keys of the datum, may have.
const NAMED_CODES: [(u16, &str); 10] = [
    (METRE, "metre"),
    (9002, "foot"),
    (9003, "foot"),
    (4277, "OSGB 1936"),
    (6277, "OSGB 1936"),
    (7001, "Airy 1830"),
    (4326, "WGS 84"),
    (6326, "WGS 84"),
    (4258, "ETRS89"),
    (6258, "ETRS89"),
];
/// A file may know the National Grid's ellipsoid only by this radius.
const AIRY_RADIUS_M: f64 = 6_377_563.396;

pub(super) struct Header {
    pub declared: Declared,
    pub cols: u32,
    pub rows: u32,
    pub has_whole_numbers: bool,
    pub has_mask: bool,
}

pub(super) fn header(path: &Path) -> Result<Header> {
    decoded(path, |decoder, contents| {
        let bands = decoder.find_tag_unsigned::<u16>(Tag::SamplesPerPixel)?.unwrap_or(1);
        ensure!(bands == 1, "it has {bands} bands, where one band of values is needed; is it a picture of a map?");
        let bits = decoder.colortype()?.bit_depth();
        ensure!(bits.is_power_of_two(), "it has {bits} bits to a cell, where 1, 2, 4, 8, 16, 32 or 64 are needed");
        let keys = GeoKeys(decoder.find_tag_unsigned_vec(Tag::GeoKeyDirectoryTag)?.unwrap_or_default());
        let no_data = text(decoder, Tag::GdalNodata)?;
        let in_tags = Declared {
            no_data: declared::number("no-data value", Some(no_data.trim()).filter(|mark| !mark.is_empty()))?,
            unit: vertical_unit(&keys),
            has_classes: contents.has_palette,
            system: Some(system(decoder, &keys)?),
            transform: transform(decoder, &keys)?,
            ..Declared::default()
        };
        let (cols, rows) = decoder.dimensions()?;
        let format = decoder.find_tag_unsigned::<u16>(Tag::SampleFormat)?;
        Ok(Header {
            declared: Declared::in_metadata(&text(decoder, GDAL_METADATA)?)?.or(in_tags),
            cols,
            rows,
            has_whole_numbers: format != Some(SampleFormat::IEEEFP.to_u16()),
            has_mask: contents.mask.is_some(),
        })
    })
}

/// `no_data` is what a chunk that is left out holds.
pub(super) fn read(path: &Path, placement: &Placement, points: &[Point], no_data: Option<f64>) -> Result<Vec<Stored>> {
    let mut crossings = placement.crossings(points);
    let mut stored = vec![Stored::Outside; points.len()];
    let mask = decoded(path, |decoder, contents| {
        each_value(decoder, placement, &mut crossings, |point, value| {
            stored[point] = Stored::Number(value.or(no_data).unwrap_or(0.0))
        })?;
        Ok(contents.mask)
    })?;
    if let Some(image) = mask {
        apply_mask(path, image, placement, points, &mut stored)?;
    }
    Ok(stored)
}

/// Marks the points at which this image of the file is zero.
pub(super) fn apply_mask(
    file: &Path,
    image: usize,
    placement: &Placement,
    points: &[Point],
    stored: &mut [Stored],
) -> Result<()> {
    let mut crossings = placement.crossings(points);
    let masked = decoded(file, |decoder, _| {
        decoder.seek_to_image(image)?;
        let (cols, rows) = decoder.dimensions()?;
        ensure!([cols, rows].map(u64::from) == [placement.cols.count, placement.rows.count], "it is of another size");
        each_value(decoder, placement, &mut crossings, |point, value| {
            if value.unwrap_or(0.0) == 0.0 {
                stored[point] = Stored::Masked;
            }
        })
    });
    masked.context("its mask")
}

/// Metres are passed over. Every British system of heights has them, whatever the map's values are.
fn vertical_unit(keys: &GeoKeys) -> Option<String> {
    let by_system =
        keys.get(VERTICAL_SYSTEM).filter(|system| SYSTEMS_IN_FEET.contains(system)).map(|_| "foot".to_owned());
    let by_unit = keys.get(VERTICAL_UNIT).filter(|&unit| unit != METRE);
    by_unit.map(|code| name_of(code).map_or(format!("EPSG:{code}"), str::to_owned)).or(by_system)
}

fn name_of(code: u16) -> Option<&'static str> {
    NAMED_CODES.iter().find(|(own, _)| *own == code).map(|(_, name)| *name)
}

fn doubles(decoder: &mut Decoder, tag: Tag) -> Result<Vec<f64>> {
    Ok(decoder.find_tag(tag)?.map(Value::into_f64_vec).transpose()?.unwrap_or_default())
}

fn text(decoder: &mut Decoder, tag: Tag) -> Result<String> {
    Ok(decoder.find_tag(tag)?.map(Value::into_string).transpose()?.unwrap_or_default())
}

/// The directory of GeoTIFF keys: a header and then the entries, of four numbers each.
struct GeoKeys(Vec<u16>);

impl GeoKeys {
    /// Only a value that is in the entry itself, and not in another tag. Zero means that it is undefined.
    fn get(&self, key: u16) -> Option<u16> {
        let (entries, _) = self.0.as_chunks::<4>();
        entries.iter().skip(1).find_map(|&[id, other_tag, _count, value]| {
            let is_given = id == key && other_tag == 0 && value != 0;
            is_given.then_some(value)
        })
    }
}

fn system(decoder: &mut Decoder, keys: &GeoKeys) -> Result<System> {
    let geographic = match keys.get(MODEL_TYPE) {
        Some(model) => model == GEOGRAPHIC_MODEL,
        None => keys.get(PROJECTED_SYSTEM).is_none(),
    };
    match keys.get(if geographic { GEOGRAPHIC_SYSTEM } else { PROJECTED_SYSTEM }) {
        Some(USER_DEFINED) => {
            let kind = if geographic { "GEOGCS" } else { "PROJCS" };
            let name = text(decoder, Tag::GeoAsciiParamsTag)?;
            let parameters = doubles(decoder, Tag::GeoDoubleParamsTag)?;
            let unit = keys.get(LINEAR_UNIT).filter(|_| !geographic).unwrap_or(METRE);
            ensure!(unit == METRE, "its positions are not in metres; save it as British National Grid (EPSG:27700)");
            let coded = [GEOGRAPHIC_SYSTEM, DATUM, ELLIPSOID].into_iter().filter_map(|key| name_of(keys.get(key)?));
            let datum = Vec::from_iter(coded.chain(parameters.contains(&AIRY_RADIUS_M).then_some("Airy 1830")));
            System::of_text(&format!("{kind}[\"{name}\",{datum:?},{parameters:?}]"))
        }
        Some(code) => System::of_code(code),
        None => System::of_text(&text(decoder, Tag::GeoAsciiParamsTag)?),
    }
}

/// From a tie point with a scale, or else from a matrix.
fn transform(decoder: &mut Decoder, keys: &GeoKeys) -> Result<Option<Transform>> {
    let ties = doubles(decoder, Tag::ModelTiepointTag)?;
    let scale = doubles(decoder, Tag::ModelPixelScaleTag)?;
    let matrix = doubles(decoder, Tag::ModelTransformationTag)?;
    let [x, step_x, shear_x, y, shear_y, step_y] = match (&ties[..], &scale[..], &matrix[..]) {
        (&[col, row, _, x, y, ..], &[width, height, ..], _) => {
            [x - col * width, width, 0.0, y + row * height, 0.0, -height]
        }
        (_, _, &[step_x, shear_x, _, x, shear_y, step_y, _, y, ..]) => [x, step_x, shear_x, y, shear_y, step_y],
        _ => return Ok(None),
    };
    // Such a file gives the centre of its first cell, and not the corner.
    let from_edge = if keys.get(RASTER_TYPE) == Some(PIXEL_IS_POINT) { 0.5 } else { 0.0 };
    Transform::upright([x - from_edge * step_x, step_x, shear_x, y - from_edge * step_y, shear_y, step_y]).map(Some)
}

/// How the map is cut into tiles or strips.
struct Chunks {
    cols_each: u64,
    rows_each: u64,
    map_cols: u64,
    bits: u64,
    packed_bytes: Vec<u64>,
}

impl Chunks {
    fn read(decoder: &mut Decoder, map_cols: u64) -> Result<Self> {
        let tiled = decoder.get_chunk_type() == ChunkType::Tile;
        let packed_bytes = decoder.get_tag_u64_vec(if tiled { Tag::TileByteCounts } else { Tag::StripByteCounts })?;
        let bits = decoder.colortype()?.bit_depth().into();
        let (cols_each, rows_each) = decoder.chunk_dimensions();
        Ok(Self { cols_each: cols_each.into(), rows_each: rows_each.into(), map_cols, bits, packed_bytes })
    }

    fn number_of(&self, at: &Crossing) -> u64 {
        let chunks_across = self.map_cols.div_ceil(self.cols_each);
        at.row / self.rows_each * chunks_across + at.col / self.cols_each
    }

    /// A cell's number in its chunk. At the edge of the map a chunk has fewer `cols` than the rest.
    fn value_of(&self, at: &Crossing, values: &DecodingResult, cols: u64) -> Option<f64> {
        let (row, col) = (at.row % self.rows_each, at.col % self.cols_each);
        let per_byte = u64::from(u8::BITS) / self.bits;
        if per_byte <= 1 {
            return value_at(values, (row * cols + col) as usize);
        }
        // Several cells share a byte, from its top down, and each row starts on a new one.
        let byte = value_at(values, (row * cols.div_ceil(per_byte) + col / per_byte) as usize)? as u64;
        let shift = (per_byte - 1 - col % per_byte) * self.bits;
        Some((byte >> shift & ((1 << self.bits) - 1)) as f64)
    }

    /// A sparse file leaves out the chunks that hold only its no-data value, or only zeros if it has none.
    fn is_left_out(&self, chunk: u32) -> bool {
        self.packed_bytes.get(chunk as usize) == Some(&0)
    }
}

/// Gives `take` the number of each point, and the value under it unless its chunk is left out.
fn each_value(
    decoder: &mut Decoder,
    placement: &Placement,
    crossings: &mut [Crossing],
    mut take: impl FnMut(usize, Option<f64>),
) -> Result<()> {
    let chunks = Chunks::read(decoder, placement.cols.count)?;
    crossings.sort_unstable_by_key(|at| chunks.number_of(at));
    for within in crossings.chunk_by(|a, b| chunks.number_of(a) == chunks.number_of(b)) {
        let chunk = u32::try_from(chunks.number_of(&within[0]))?;
        let values = if chunks.is_left_out(chunk) { None } else { Some(decoder.read_chunk(chunk)?) };
        let (cols, _) = decoder.chunk_data_dimensions(chunk);
        for at in within {
            let value = |values| {
                chunks.value_of(at, values, cols.into()).context("a strip or tile is shorter than it should be")
            };
            take(at.point, values.as_ref().map(value).transpose()?);
        }
    }
    Ok(())
}

fn value_at(values: &DecodingResult, at: usize) -> Option<f64> {
    Some(match values {
        DecodingResult::U8(values) => (*values.get(at)?).into(),
        DecodingResult::U16(values) => (*values.get(at)?).into(),
        DecodingResult::U32(values) => (*values.get(at)?).into(),
        DecodingResult::U64(values) => *values.get(at)? as f64,
        DecodingResult::I8(values) => (*values.get(at)?).into(),
        DecodingResult::I16(values) => (*values.get(at)?).into(),
        DecodingResult::I32(values) => (*values.get(at)?).into(),
        DecodingResult::I64(values) => *values.get(at)? as f64,
        DecodingResult::F16(values) => (*values.get(at)?).into(),
        DecodingResult::F32(values) => (*values.get(at)?).into(),
        DecodingResult::F64(values) => *values.get(at)?,
    })
}
