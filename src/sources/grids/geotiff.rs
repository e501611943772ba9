//! GeoTIFF, tiled or in strips. Only the tiles or strips that are wanted are unpacked, one at a time.

use std::{fs::File, io::BufReader, path::Path};

use anyhow::{Context, Result, anyhow, bail, ensure};
use tiff::{
    TiffError,
    decoder::{ChunkType, DecodingResult, Limits, ifd::Value},
    tags::Tag,
};

use super::{
    Cell,
    placement::{Axis, Crossing, Placement, System},
};
use crate::{
    base::{geo::Point, limits, panics::contained},
    sources::files::Source,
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

/// A file starts with its byte order and then one of these.
const TIFF: u8 = 42;
const BIG_TIFF: u8 = 43;

pub(super) fn is_tiff(source: &Source) -> bool {
    matches!(source.head(4)[..], [b'I', b'I', TIFF | BIG_TIFF, 0] | [b'M', b'M', 0, TIFF | BIG_TIFF])
}

pub(super) fn read_placement(path: &Path) -> Result<Placement> {
    decoded(path, |decoder| {
        check_one_band_of_numbers(decoder)?;
        placement(decoder)?.checked()
    })
}

pub(super) fn read(path: &Path, placement: &Placement, points: &[Point]) -> Result<Vec<Cell>> {
    decoded(path, |decoder| cells(decoder, placement, points))
}

fn decoded<T>(path: &Path, read: impl FnOnce(&mut Decoder) -> Result<T>) -> Result<T> {
    let file = BufReader::new(File::open(path)?);
    let mut most = Limits::default();
    most.decoding_buffer_size = limits::WHOLE_FILE_BYTES as usize;
    most.intermediate_buffer_size = limits::WHOLE_FILE_BYTES as usize;
    let outcome = contained(|| read(&mut Decoder::new(file)?.with_limits(most)));
    outcome.context("the GeoTIFF is damaged")?.map_err(with_advice)
}

/// Says what to do about the decoder's errors.
fn with_advice(error: anyhow::Error) -> anyhow::Error {
    match error.downcast_ref() {
        Some(TiffError::LimitsExceeded) => anyhow!(
            "one strip, tile or tag is larger than the limit of {}; save it in tiles",
            limits::megabytes(limits::WHOLE_FILE_BYTES)
        ),
        Some(TiffError::UnsupportedError(cause)) => {
            anyhow!("this kind of TIFF cannot be read ({cause}); save one band of numbers with DEFLATE or LZW")
        }
        Some(_) => error.context("the GeoTIFF is damaged or cut short"),
        None => error,
    }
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
            System::of_text(&format!("{kind}[\"{name}\",{parameters:?}]"))
        }
        Some(code) => System::of_code(code),
        None => System::of_text(&text(decoder, Tag::GeoAsciiParamsTag)?),
    }
}

/// Where the first cell is, and the steps to the next column and the next row.
struct Transform {
    x: f64,
    y: f64,
    step_x: f64,
    step_y: f64,
}

impl Transform {
    /// From a tie point with a scale, or else from a matrix.
    fn read(decoder: &mut Decoder) -> Result<Self> {
        let ties = doubles(decoder, Tag::ModelTiepointTag)?;
        let scale = doubles(decoder, Tag::ModelPixelScaleTag)?;
        let matrix = doubles(decoder, Tag::ModelTransformationTag)?;
        if let [col, row, _, x, y, ..] = ties[..]
            && let [width, height, ..] = scale[..]
        {
            return Ok(Self { x: x - col * width, y: y + row * height, step_x: width, step_y: -height });
        }
        let [step_x, shear_x, _, x, shear_y, step_y, _, y, ..] = matrix[..] else {
            bail!("the TIFF does not say where it lies; save it as a GeoTIFF")
        };
        ensure!(shear_x == 0.0 && shear_y == 0.0, "the map is rotated; save it with north at the top");
        Ok(Self { x, y, step_x, step_y })
    }
}

fn placement(decoder: &mut Decoder) -> Result<Placement> {
    let keys = GeoKeys(decoder.find_tag_unsigned_vec(Tag::GeoKeyDirectoryTag)?.unwrap_or_default());
    let system = system(decoder, &keys)?;
    let Transform { x, y, step_x, step_y } = Transform::read(decoder)?;
    // Such a file gives the centre of its first cell, and not the corner.
    let cells_from_edge = if keys.get(RASTER_TYPE) == Some(PIXEL_IS_POINT) { 0.5 } else { 0.0 };
    let axis =
        |count: u32, first: f64, step: f64| Axis { count: count.into(), start: first - cells_from_edge * step, step };
    let (cols, rows) = decoder.dimensions()?;
    Ok(Placement { system, cols: axis(cols, x, step_x), rows: axis(rows, y, step_y) })
}

/// What the stored numbers mean.
struct Coding {
    /// With this and `offset`, GDAL packs values into whole numbers.
    scale: f64,
    offset: f64,
    no_data: Option<f64>,
}

impl Coding {
    fn read(decoder: &mut Decoder) -> Result<Self> {
        let metadata = text(decoder, GDAL_METADATA)?;
        let scale = metadata_item(&metadata, "scale")?.unwrap_or(1.0);
        let offset = metadata_item(&metadata, "offset")?.unwrap_or(0.0);
        let no_data = match text(decoder, Tag::GdalNodata)?.trim() {
            "" => None,
            mark => Some(mark.parse().ok().with_context(|| format!("its no-data value {mark:?} is not a number"))?),
        };
        Ok(Self { scale, offset, no_data })
    }

    fn cell(&self, stored: f64) -> Cell {
        let is_missing = self.no_data.is_some_and(|mark| mark as f32 == stored as f32);
        if is_missing { Cell::NoData } else { Cell::of((stored * self.scale + self.offset) as f32) }
    }
}

/// The number in an element such as `<Item role="scale">0.01</Item>`.
fn metadata_item(metadata: &str, role: &str) -> Result<Option<f64>> {
    let Some((_, rest)) = metadata.split_once(&format!("role=\"{role}\"")) else { return Ok(None) };
    let content = rest.split(['>', '<']).nth(1);
    let number = content.and_then(|content| content.trim().parse().ok());
    number.map(Some).with_context(|| format!("its {role} is not a number"))
}

fn check_one_band_of_numbers(decoder: &mut Decoder) -> Result<()> {
    let bands = decoder.find_tag_unsigned::<u16>(Tag::SamplesPerPixel)?.unwrap_or(1);
    ensure!(bands == 1, "it has {bands} bands, where one band of values is needed; is it a picture of a map?");
    let bits = decoder.colortype()?.bit_depth();
    ensure!(matches!(bits, 8 | 16 | 32 | 64), "it has {bits} bits to a cell, where 8, 16, 32 or 64 are needed");
    Ok(())
}

/// How the map is cut into tiles or strips.
struct Chunks {
    cols_each: u64,
    rows_each: u64,
    map_cols: u64,
    packed_bytes: Vec<u64>,
}

impl Chunks {
    fn read(decoder: &mut Decoder, map_cols: u64) -> Result<Self> {
        let tiled = decoder.get_chunk_type() == ChunkType::Tile;
        let packed_bytes = decoder.get_tag_u64_vec(if tiled { Tag::TileByteCounts } else { Tag::StripByteCounts })?;
        let (cols_each, rows_each) = decoder.chunk_dimensions();
        Ok(Self { cols_each: cols_each.into(), rows_each: rows_each.into(), map_cols, packed_bytes })
    }

    fn number_of(&self, at: &Crossing) -> u64 {
        let chunks_across = self.map_cols.div_ceil(self.cols_each);
        at.row / self.rows_each * chunks_across + at.col / self.cols_each
    }

    /// The place of a cell among its chunk's values. At the edge of the map a chunk has fewer `cols` than the rest.
    fn position_of(&self, at: &Crossing, cols: u32) -> usize {
        (at.row % self.rows_each * u64::from(cols) + at.col % self.cols_each) as usize
    }

    /// A sparse file leaves out the chunks that hold only its no-data value, or only zeros if it has none.
    fn is_left_out(&self, chunk: u32) -> bool {
        self.packed_bytes.get(chunk as usize) == Some(&0)
    }
}

fn cells(decoder: &mut Decoder, placement: &Placement, points: &[Point]) -> Result<Vec<Cell>> {
    let coding = Coding::read(decoder)?;
    let chunks = Chunks::read(decoder, placement.cols.count)?;
    let mut crossings = placement.crossings(points);
    crossings.sort_unstable_by_key(|at| chunks.number_of(at));

    let mut cells = vec![Cell::Outside; points.len()];
    for within in crossings.chunk_by(|a, b| chunks.number_of(a) == chunks.number_of(b)) {
        let chunk = u32::try_from(chunks.number_of(&within[0]))?;
        let values = if chunks.is_left_out(chunk) { None } else { Some(decoder.read_chunk(chunk)?) };
        let (cols, _) = decoder.chunk_data_dimensions(chunk);
        for at in within {
            let stored = match &values {
                Some(values) => value_at(values, chunks.position_of(at, cols))
                    .context("a strip or tile is shorter than it should be")?,
                None => coding.no_data.unwrap_or(0.0),
            };
            cells[at.point] = coding.cell(stored);
        }
    }
    Ok(cells)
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
