//! GeoTIFF, tiled or in strips. Only the tiles or strips that a road crosses are unpacked, one at a time.

use std::{fs::File, io::BufReader, path::Path};

use anyhow::{Context, Result, anyhow, bail, ensure};
use tiff::{
    TiffError,
    decoder::{ChunkType, DecodingResult, Limits, ifd::Value},
    tags::Tag,
};

use super::placement::{Crossing, Placement, System};
use crate::{
    base::{geo::Point, limits, panics::contained},
    studies::damage::exposure::Cell,
};

type Decoder = tiff::decoder::Decoder<BufReader<File>>;

const GDAL_METADATA: Tag = Tag::Unknown(42_112);
// Keys of the GeoTIFF standard, and some of their values.
const MODEL_TYPE: u16 = 1024;
const GEOGRAPHIC_MODEL: u16 = 2;
const RASTER_TYPE: u16 = 1025;
const PIXEL_IS_POINT: u16 = 2;
const GEOGRAPHIC_SYSTEM: u16 = 2048;
const PROJECTED_SYSTEM: u16 = 3072;
const USER_DEFINED: u16 = 32_767;

pub(super) fn read(path: &Path, points: &[Point]) -> Result<Vec<Cell>> {
    let file = BufReader::new(File::open(path)?);
    let mut most = Limits::default();
    most.decoding_buffer_size = limits::WHOLE_FILE_BYTES as usize;
    most.intermediate_buffer_size = limits::WHOLE_FILE_BYTES as usize;
    let outcome = contained(|| cells(&mut Decoder::new(file)?.with_limits(most), points));
    outcome.context("the GeoTIFF is damaged")?.map_err(|error| match error.downcast_ref() {
        Some(TiffError::LimitsExceeded) => anyhow!(
            "one strip, tile or tag is larger than the limit of {}; save it in tiles",
            limits::megabytes(limits::WHOLE_FILE_BYTES)
        ),
        Some(TiffError::UnsupportedError(cause)) => {
            anyhow!("this kind of TIFF cannot be read ({cause}); save one band of numbers with DEFLATE or LZW")
        }
        Some(_) => error.context("the GeoTIFF is damaged or cut short"),
        None => error,
    })
}

fn doubles(decoder: &mut Decoder, tag: Tag) -> Result<Vec<f64>> {
    Ok(decoder.find_tag(tag)?.map(Value::into_f64_vec).transpose()?.unwrap_or_default())
}

fn words(decoder: &mut Decoder, tag: Tag) -> Result<String> {
    Ok(decoder.find_tag(tag)?.map(Value::into_string).transpose()?.unwrap_or_default())
}

fn placement(decoder: &mut Decoder) -> Result<Placement> {
    let directory: Vec<u16> = decoder.find_tag_unsigned_vec(Tag::GeoKeyDirectoryTag)?.unwrap_or_default();
    let key = |id: u16| {
        let mut entries = directory.as_chunks::<4>().0.iter().skip(1);
        entries.find(|entry| entry[..2] == [id, 0] && entry[3] != 0).map(|entry| entry[3])
    };
    let geographic = key(MODEL_TYPE).map_or(key(PROJECTED_SYSTEM).is_none(), |model| model == GEOGRAPHIC_MODEL);
    let system = match key(if geographic { GEOGRAPHIC_SYSTEM } else { PROJECTED_SYSTEM }) {
        Some(USER_DEFINED) => {
            let name = words(decoder, Tag::GeoAsciiParamsTag)?;
            let kind = if geographic { "GEOGCS" } else { "PROJCS" };
            System::of_text(&format!("{kind}[\"{name}\",{:?}]", doubles(decoder, Tag::GeoDoubleParamsTag)?))?
        }
        Some(code) => System::of_code(code)?,
        None => System::of_text(&words(decoder, Tag::GeoAsciiParamsTag)?)?,
    };
    let (ties, scale) = (doubles(decoder, Tag::ModelTiepointTag)?, doubles(decoder, Tag::ModelPixelScaleTag)?);
    let (origin, step) = match (&ties[..], &scale[..], &doubles(decoder, Tag::ModelTransformationTag)?[..]) {
        (&[col, row, _, x, y, ..], &[width, height, ..], _) => ([x - col * width, y + row * height], [width, -height]),
        (_, _, &[width, shear_x, _, x, shear_y, height, _, y, ..]) => {
            ensure!(shear_x == 0.0 && shear_y == 0.0, "the map is rotated; save it with north at the top");
            ([x, y], [width, height])
        }
        _ => bail!("the TIFF does not say where it lies; save it as a GeoTIFF"),
    };
    let shift = if key(RASTER_TYPE) == Some(PIXEL_IS_POINT) { 0.5 } else { 0.0 };
    let (cols, rows) = decoder.dimensions()?;
    let corner = [0, 1].map(|axis| origin[axis] - shift * step[axis]);
    Ok(Placement { system, cols: cols.into(), rows: rows.into(), corner, step })
}

/// The scale and offset with which GDAL packs values into whole numbers.
fn packing(decoder: &mut Decoder) -> Result<(f64, f64)> {
    let metadata = words(decoder, GDAL_METADATA)?;
    let item = |role: &str, otherwise: f64| {
        let Some((_, rest)) = metadata.split_once(&format!("role=\"{role}\"")) else { return Ok(otherwise) };
        let value = rest.split(['>', '<']).nth(1).and_then(|value| value.trim().parse().ok());
        value.with_context(|| format!("its {role} is not a number"))
    };
    Ok((item("scale", 1.0)?, item("offset", 0.0)?))
}

fn cells(decoder: &mut Decoder, points: &[Point]) -> Result<Vec<Cell>> {
    let bands = decoder.find_tag_unsigned::<u16>(Tag::SamplesPerPixel)?.unwrap_or(1);
    ensure!(bands == 1, "it has {bands} bands, where one band of values is needed; is it a picture of a map?");
    let bits = decoder.colortype()?.bit_depth();
    ensure!(matches!(bits, 8 | 16 | 32 | 64), "it has {bits} bits to a cell, where 8, 16, 32 or 64 are needed");
    let (placement, (scale, offset)) = (placement(decoder)?, packing(decoder)?);
    let no_data = match words(decoder, Tag::GdalNodata)?.trim() {
        "" => None,
        text => Some(text.parse::<f64>().ok().with_context(|| format!("its no-data value {text:?} is not a number"))?),
    };
    let tiled = decoder.get_chunk_type() == ChunkType::Tile;
    let packed_bytes = decoder.get_tag_u64_vec(if tiled { Tag::TileByteCounts } else { Tag::StripByteCounts })?;
    let (width, height) = decoder.chunk_dimensions();
    let (width, height) = (u64::from(width), u64::from(height));
    let chunk_of = |at: &Crossing| at.row / height * placement.cols.div_ceil(width) + at.col / width;
    let mut crossings = placement.crossings(points)?;
    crossings.sort_by_key(chunk_of);

    let mut cells = vec![Cell::Outside; points.len()];
    for within in crossings.chunk_by(|a, b| chunk_of(a) == chunk_of(b)) {
        let chunk = u32::try_from(chunk_of(&within[0]))?;
        // A sparse file leaves out the chunks that hold only its no-data value, or only zeros if it has none.
        let sparse = packed_bytes.get(chunk as usize) == Some(&0);
        let values = (!sparse).then(|| decoder.read_chunk(chunk)).transpose()?;
        let stride = u64::from(decoder.chunk_data_dimensions(chunk).0);
        for at in within {
            let raw = match &values {
                Some(values) => value(values, (at.row % height * stride + at.col % width) as usize)
                    .context("a strip or tile is shorter than it should be")?,
                None => no_data.unwrap_or(0.0),
            };
            let missing = no_data.is_some_and(|mark| mark as f32 == raw as f32);
            cells[at.point] = if missing { Cell::NoData } else { Cell::Value((raw * scale + offset) as f32) };
        }
    }
    Ok(cells)
}

fn value(values: &DecodingResult, at: usize) -> Option<f64> {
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
