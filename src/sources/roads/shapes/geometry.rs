//! The lines in a `.shp`. The library allocates whatever a record claims, so each claim is checked first.

use std::io::{Cursor, Read, Seek};

use anyhow::{Context, Result, ensure};
use shapefile::{Polyline, ReadableShape, ShapeReader, ShapeType, header::Header, record::ConcreteReadableShape};

use crate::sources::roads::{
    binary::{Bytes, CUT_SHORT},
    feature::{Line, check_count},
};

pub(in crate::sources::roads) const MAGIC: &[u8] = &[0, 0, 0x27, 0x0a];
pub(in crate::sources::roads) const HEADER_BYTES: usize = 100;
const SHAPE_TYPE_AT: usize = 32;
/// Lengths are counted in words.
const WORD_BYTES: usize = 2;
const BOUNDING_BOX_BYTES: usize = 32;
const POINT_BYTES: usize = 16;

fn is_line(shape_type: usize) -> bool {
    [ShapeType::Polyline, ShapeType::PolylineZ, ShapeType::PolylineM].iter().any(|line| *line as usize == shape_type)
}

/// Whether a file that starts so is a shapefile of points or areas.
pub(in crate::sources::roads) fn holds_no_lines(head: &[u8]) -> bool {
    head.starts_with(MAGIC) && head.get(SHAPE_TYPE_AT).is_some_and(|shape_type| !is_line(usize::from(*shape_type)))
}

/// The parts of each shape. A null shape, or any other that is not a line, has none.
pub(super) fn read(mut bytes: Vec<u8>) -> Result<Vec<Vec<Line>>> {
    // The first byte of the file's shape type says all. The library would refuse the file for rubbish in the others.
    if let Some(unused) = bytes.get_mut(SHAPE_TYPE_AT + 1..SHAPE_TYPE_AT + size_of::<u32>()) {
        unused.fill(0);
    }
    let header = Header::read_from(&mut &*bytes).context("it is cut short or damaged: its header cannot be read")?;
    let length = usize::try_from(header.file_length)? * WORD_BYTES;
    ensure!(
        (HEADER_BYTES..=bytes.len()).contains(&length),
        "it is cut short or damaged: it has {} bytes, and its header says {length}",
        bytes.len()
    );
    let mut reader = ShapeReader::new(Cursor::new(&bytes[..length]))?;
    let mut shapes = Vec::new();
    for record in reader.iter_shapes_as::<Record>() {
        let parts = record.context(CUT_SHORT).and_then(|record| record.parts());
        shapes.push(parts.with_context(|| format!("shape {}", shapes.len() + 1))?);
        check_count(shapes.len())?;
    }
    Ok(shapes)
}

/// A record as it is stored. Taking it whole keeps the reader in step when a shape is shorter than its record.
struct Record(Vec<u8>);

impl ReadableShape for Record {
    fn read_from<T: Read + Seek>(source: &mut T, record_bytes: i32) -> Result<Self, shapefile::Error> {
        let stated_bytes = u64::try_from(record_bytes).map_err(|_| shapefile::Error::InvalidShapeRecordSize)?;
        let mut bytes = Vec::new();
        source.take(stated_bytes).read_to_end(&mut bytes)?;
        if (bytes.len() as u64) < stated_bytes {
            return Err(shapefile::Error::InvalidShapeRecordSize);
        }
        Ok(Self(bytes))
    }
}

impl Record {
    fn parts(&self) -> Result<Vec<Line>> {
        let mut record = Bytes::little_endian(&self.0);
        if !is_line(record.u32()?) {
            return Ok(Vec::new());
        }
        let content = record.rest;
        check_claims(content)?;
        // Heights and measures only add to the end of a record. Read as a plain line, it does not need them whole.
        let polyline = Polyline::read_shape_content(&mut Cursor::new(content), content.len().try_into()?)?;
        let line = |part: Vec<shapefile::Point>| part.into_iter().map(|point| [point.x, point.y]).collect();
        Ok(polyline.into_inner().into_iter().map(line).collect())
    }
}

/// Refuses a line whose parts and points are not all there.
fn check_claims(content: &[u8]) -> Result<()> {
    let mut content = Bytes::little_endian(content);
    content.take(BOUNDING_BOX_BYTES)?;
    let parts = content.u32()?;
    let points = content.u32()?;
    let mut starts = (0..parts).map(|_| content.u32()).collect::<Result<Vec<_>>>()?;
    starts.push(points);
    ensure!(starts[0] == 0 && starts.is_sorted(), "its parts are out of order");
    content.take(points.saturating_mul(POINT_BYTES))?;
    Ok(())
}
