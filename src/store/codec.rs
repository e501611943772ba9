//! The packed forms of bulky values. These are stored formats: change one only with a migration.
//!
//! Every form is a zlib stream. A *series* is whole numbers, each stored as its difference from the
//! one before, zigzagged and in seven-bit groups, which suits anything that varies smoothly.

use std::io::{Read, Write};

use anyhow::{Context, Result, ensure};
use flate2::{Compression, read::ZlibDecoder, write::ZlibEncoder};
use serde::{Serialize, de::DeserializeOwned};
use serde_json::{Map, Value};

use super::Error;
use crate::model::{
    radar::{
        raster::{Grid, Raster},
        total::STEPS_PER_MM,
    },
    rain::{
        WINDOWS,
        field::{CodedField, CodedRain},
        observations::{Quality, Reading, Readings},
    },
};

/// More bytes than this are packed with less effort, to save time.
const LARGE_BYTES: usize = 200_000;
pub(super) const QUICK_PACKING: Compression = Compression::new(2);
const USUAL_PACKING: Compression = Compression::new(5);
/// A guess at how many times larger a value is unpacked, which only sizes a buffer.
const USUAL_GROWTH: usize = 8;

/// Each byte of a series holds one group of bits, and says whether another group follows.
const GROUP_BITS: u32 = 7;
const MORE_FOLLOWS: u8 = 1 << GROUP_BITS;

const READING_BYTES: usize = 1 + size_of::<f32>();
const NO_READING: u8 = 0;
const MISSING_CELL: i32 = -1;
/// A mean and a spread for each window.
const CODES_PER_SEGMENT: usize = 2 * WINDOWS;

pub(super) fn deflate(bytes: &[u8]) -> Vec<u8> {
    deflate_with(if bytes.len() > LARGE_BYTES { QUICK_PACKING } else { USUAL_PACKING }, bytes)
}

pub(super) fn deflate_with(effort: Compression, bytes: &[u8]) -> Vec<u8> {
    let mut encoder = ZlibEncoder::new(Vec::new(), effort);
    encoder.write_all(bytes).and_then(|()| encoder.finish()).expect("writing to memory")
}

pub(super) fn inflate(packed: &[u8]) -> Result<Vec<u8>> {
    let mut bytes = Vec::with_capacity(packed.len() * USUAL_GROWTH);
    ZlibDecoder::new(packed).read_to_end(&mut bytes).context(Error::Damaged)?;
    Ok(bytes)
}

/// Turns 0, -1, 1, -2 and so on into 0, 1, 2, 3, so that a small change of either sign needs few bits.
fn zigzag(change: i32) -> u32 {
    ((change << 1) ^ (change >> (i32::BITS - 1))) as u32
}

fn unzigzag(code: u32) -> i32 {
    (code >> 1) as i32 ^ -((code & 1) as i32)
}

pub(super) fn write_series(bytes: &mut Vec<u8>, values: impl Iterator<Item = i32>) {
    let mut previous = 0;
    for value in values {
        let mut rest = zigzag(value.wrapping_sub(previous));
        previous = value;
        while rest >= u32::from(MORE_FOLLOWS) {
            bytes.push(rest as u8 | MORE_FOLLOWS);
            rest >>= GROUP_BITS;
        }
        bytes.push(rest as u8);
    }
}

pub(super) fn read_series(bytes: &[u8]) -> Vec<i32> {
    let mut values = Vec::with_capacity(bytes.len());
    let mut value = 0_i32;
    let mut code = 0;
    let mut shift = 0;
    for &byte in bytes {
        code |= u32::from(byte & !MORE_FOLLOWS).wrapping_shl(shift);
        shift += GROUP_BITS;
        if byte & MORE_FOLLOWS == 0 {
            value = value.wrapping_add(unzigzag(code));
            values.push(value);
            code = 0;
            shift = 0;
        }
    }
    values
}

pub(crate) fn pack_json(value: &impl Serialize) -> Result<Vec<u8>> {
    Ok(deflate(&serde_json::to_vec(value)?))
}

pub(crate) fn unpack_json<T: DeserializeOwned>(packed: &[u8]) -> Result<T> {
    serde_json::from_slice(&inflate(packed)?).context(Error::Damaged)
}

/// The fields of [`pack_columns`] up to and including `last`, which is an array of numbers, and before which there
/// is no text of a user's. The rest is unpacked, for the sake of its checksum, but not parsed.
pub(super) fn unpack_first_columns<T: DeserializeOwned>(packed: &[u8], last: &str) -> Result<T> {
    let json = String::from_utf8(inflate(packed)?).context(Error::Damaged)?;
    let start = json.find(&format!("\"{last}\":[")).context(Error::Damaged)?;
    let end = start + json[start..].find(']').context(Error::Damaged)?;
    serde_json::from_str(&format!("{}}}", &json[..=end])).context(Error::Damaged)
}

/// Records as JSON with an array for each field, which packs to a third of the size.
/// `omit` names fields to leave out.
pub(super) fn pack_columns<T: Serialize>(records: &[T], omit: &[&str]) -> Result<Vec<u8>> {
    let rows = records.iter().map(serde_json::to_value).collect::<Result<_, _>>()?;
    let mut columns = into_columns(rows);
    if let Value::Object(fields) = &mut columns {
        fields.retain(|key, _| !omit.contains(&key.as_str()));
    }
    pack_json(&columns)
}

/// The records of [`pack_columns`], still as JSON so that the omitted fields can be put back.
pub(super) fn unpack_columns(packed: &[u8]) -> Result<Vec<Value>> {
    Ok(into_rows(unpack_json(packed)?))
}

/// Objects that are all alike become one object of columns, and so on inwards. Anything else stays an array.
pub(super) fn into_columns(rows: Vec<Value>) -> Value {
    let Some(keys) = keys_in_common(&rows) else { return Value::Array(rows) };
    let mut columns: Vec<Vec<Value>> = keys.iter().map(|_| Vec::with_capacity(rows.len())).collect();
    for row in rows {
        let Value::Object(fields) = row else { continue };
        for (column, value) in columns.iter_mut().zip(fields.into_values()) {
            column.push(value);
        }
    }
    Value::Object(keys.into_iter().zip(columns.into_iter().map(into_columns)).collect())
}

/// `None` unless every row is an object with the same keys in the same order, and there is at least one key.
fn keys_in_common(rows: &[Value]) -> Option<Vec<String>> {
    let first = rows.first()?.as_object()?;
    let is_alike = |row: &Value| row.as_object().is_some_and(|fields| fields.keys().eq(first.keys()));
    (!first.is_empty() && rows.iter().all(is_alike)).then(|| first.keys().cloned().collect())
}

fn into_rows(columns: Value) -> Vec<Value> {
    let fields = match columns {
        Value::Array(rows) => return rows,
        Value::Object(fields) => fields,
        _ => return Vec::new(),
    };
    let mut records: Vec<Map<String, Value>> = Vec::new();
    for (key, column) in fields {
        let column = into_rows(column);
        records.resize(column.len(), Map::new());
        for (record, value) in records.iter_mut().zip(column) {
            record.insert(key.clone(), value);
        }
    }
    records.into_iter().map(Value::Object).collect()
}

pub(super) fn unpack_records<T: DeserializeOwned>(packed: &[u8]) -> Result<Vec<T>> {
    unpack_columns(packed)?.into_iter().map(|record| serde_json::from_value(record).context(Error::Damaged)).collect()
}

/// For each station a byte (0 for no reading, then 1 checked, 2 unchecked, 3 suspect) and a little-endian f32.
pub(super) fn pack_readings(readings: &Readings) -> Vec<u8> {
    let mut bytes = Vec::with_capacity(readings.len() * READING_BYTES);
    for reading in readings {
        bytes.push(reading.map_or(NO_READING, |reading| reading.quality as u8 + 1));
        bytes.extend(reading.map_or(0.0, |reading| reading.mm).to_le_bytes());
    }
    deflate(&bytes)
}

pub(super) fn unpack_readings(packed: &[u8]) -> Result<Readings> {
    let reading = |&[mark, mm @ ..]: &[u8; READING_BYTES]| {
        let quality = *Quality::ALL.get(usize::from(mark).checked_sub(1)?)?;
        Some(Reading { mm: f32::from_le_bytes(mm), quality })
    };
    let bytes = inflate(packed)?;
    let (records, _) = bytes.as_chunks();
    Ok(records.iter().map(reading).collect())
}

/// A line of JSON for the grid, then a series of the cells in 256ths, with -1 for missing.
pub(super) fn pack_raster(raster: &Raster) -> Result<Vec<u8>> {
    let in_steps = |mm: &f32| if mm.is_nan() { MISSING_CELL } else { (mm * STEPS_PER_MM + 0.5) as i32 };
    let mut bytes = serde_json::to_vec(&raster.grid)?;
    bytes.push(b'\n');
    write_series(&mut bytes, raster.values().iter().map(in_steps));
    Ok(deflate(&bytes))
}

pub(super) fn unpack_raster(packed: &[u8]) -> Result<Raster> {
    let bytes = inflate(packed)?;
    let line_end = bytes.iter().position(|&byte| byte == b'\n').context(Error::Damaged)?;
    let (head, cells) = bytes.split_at(line_end + 1);
    let grid: Grid = serde_json::from_slice(head).context(Error::Damaged)?;
    let in_mm = |steps: i32| if steps < 0 { f32::NAN } else { steps as f32 / STEPS_PER_MM };
    let values = read_series(cells).into_iter().map(in_mm).collect();
    Raster::from_values(grid, values).context(Error::Damaged)
}

/// One series: the mean codes of every segment for each window in turn, then the spread codes likewise.
pub(crate) fn pack_field(CodedField(rain): &CodedField) -> Vec<u8> {
    let means = rain.iter().map(|rain| i32::from(rain.mean));
    let spreads = rain.iter().map(|rain| i32::from(rain.spread));
    let mut bytes = Vec::with_capacity(rain.len() * 2);
    write_series(&mut bytes, means.chain(spreads));
    // Rain has few long repeats, so a longer search gains little.
    deflate_with(QUICK_PACKING, &bytes)
}

pub(crate) fn unpack_field(packed: &[u8]) -> Result<CodedField> {
    let codes = read_series(&inflate(packed)?);
    ensure!(codes.len().is_multiple_of(CODES_PER_SEGMENT), Error::Damaged);
    let (means, spreads) = codes.split_at(codes.len() / 2);
    Ok(CodedField(means.iter().zip(spreads).map(|(&mean, &spread)| CodedRain::bounded(mean, spread)).collect()))
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    #[test]
    fn series_and_columns_come_back_whole() {
        let values = [0, -1, 63, 64, 300_000, i32::MIN, i32::MAX, 5];
        let mut bytes = Vec::new();
        write_series(&mut bytes, values.into_iter());
        assert_eq!(read_series(&bytes), values);
        let records = [
            json!({"a": 1, "b": {"x": null, "y": [1]}, "c": null, "d": {}}),
            json!({"a": 2, "b": {"x": 0.5, "y": []}, "c": {"z": 1}, "d": {}}),
        ];
        assert_eq!(unpack_columns(&pack_columns(&records, &[]).unwrap()).unwrap(), records);
    }
}
