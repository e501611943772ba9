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
    assessment::OngoingDisruptions,
    hazards::Expected,
    radar::{
        raster::{Grid, Raster},
        total::STEPS_PER_MM,
    },
    rain::{
        field::{CodedField, CodedRain},
        observations::{Quality, Reading, Readings},
    },
};

fn deflate(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = ZlibEncoder::new(Vec::new(), Compression::new(if bytes.len() > 200_000 { 2 } else { 5 }));
    encoder.write_all(bytes).and_then(|()| encoder.finish()).expect("writing to memory")
}

fn inflate(packed: &[u8]) -> Result<Vec<u8>> {
    let mut bytes = Vec::with_capacity(packed.len() * 8);
    ZlibDecoder::new(packed).read_to_end(&mut bytes).context(Error::Damaged)?;
    Ok(bytes)
}

fn write_series(bytes: &mut Vec<u8>, values: impl Iterator<Item = i32>) {
    let mut previous = 0;
    for value in values {
        let change = value.wrapping_sub(std::mem::replace(&mut previous, value));
        let mut rest = ((change << 1) ^ (change >> 31)) as u32;
        while rest >= 0x80 {
            bytes.push(rest as u8 | 0x80);
            rest >>= 7;
        }
        bytes.push(rest as u8);
    }
}

fn read_series(bytes: &[u8]) -> Vec<i32> {
    let mut values = Vec::with_capacity(bytes.len());
    let (mut value, mut zigzag, mut shift) = (0_i32, 0_u32, 0_u32);
    for &byte in bytes {
        zigzag |= u32::from(byte & 0x7f).wrapping_shl(shift);
        shift += 7;
        if byte < 0x80 {
            value = value.wrapping_add((zigzag >> 1) as i32 ^ -((zigzag & 1) as i32));
            values.push(value);
            (zigzag, shift) = (0, 0);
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

/// Records as JSON with an array for each field, which packs to a third of the size. `omit` names fields to leave out.
pub(super) fn pack_columns<T: Serialize>(records: &[T], omit: &[&str]) -> Result<Vec<u8>> {
    fn columns(rows: Vec<Value>) -> Value {
        let same_keys = |row: &Value| {
            row.as_object().zip(rows[0].as_object()).is_some_and(|(a, b)| !a.is_empty() && a.keys().eq(b.keys()))
        };
        let Some(Value::Object(first)) = rows.first().filter(|_| rows.iter().all(same_keys)) else {
            return Value::Array(rows);
        };
        let mut fields: Vec<(String, Vec<Value>)> =
            first.keys().map(|key| (key.clone(), Vec::with_capacity(rows.len()))).collect();
        for row in rows {
            if let Value::Object(row) = row {
                fields.iter_mut().zip(row).for_each(|((_, column), (_, value))| column.push(value));
            }
        }
        Value::Object(fields.into_iter().map(|(key, column)| (key, columns(column))).collect())
    }
    let mut packed = columns(records.iter().map(serde_json::to_value).collect::<Result<_, _>>()?);
    if let Value::Object(fields) = &mut packed {
        fields.retain(|key, _| !omit.contains(&key.as_str()));
    }
    pack_json(&packed)
}

/// The records of [`pack_columns`], still as JSON so that the omitted fields can be put back.
pub(super) fn unpack_columns(packed: &[u8]) -> Result<Vec<Value>> {
    fn rows(columns: Value) -> Vec<Value> {
        let fields = match columns {
            Value::Array(rows) => return rows,
            Value::Object(fields) => fields,
            _ => return Vec::new(),
        };
        let mut records: Vec<Map<String, Value>> = Vec::new();
        for (key, column) in fields {
            let column = rows(column);
            records.resize(column.len(), Map::new());
            records.iter_mut().zip(column).for_each(|(record, value)| drop(record.insert(key.clone(), value)));
        }
        records.into_iter().map(Value::Object).collect()
    }
    Ok(rows(unpack_json(packed)?))
}

pub(super) fn unpack_records<T: DeserializeOwned>(packed: &[u8]) -> Result<Vec<T>> {
    unpack_columns(packed)?.into_iter().map(|record| serde_json::from_value(record).context(Error::Damaged)).collect()
}

/// For each station a byte (0 for no reading, then 1 checked, 2 unchecked, 3 suspect) and a little-endian f32.
pub(super) fn pack_readings(readings: &Readings) -> Vec<u8> {
    let record = |reading: &Option<Reading>| {
        let (mark, mm) = reading.map_or((0, 0.0), |reading| (reading.quality as u8 + 1, reading.mm));
        [mark].into_iter().chain(f32::to_le_bytes(mm))
    };
    deflate(&readings.iter().flat_map(record).collect::<Vec<u8>>())
}

pub(super) fn unpack_readings(packed: &[u8]) -> Result<Readings> {
    let reading = |&[mark, mm @ ..]: &[u8; 5]| {
        Some(Reading { mm: f32::from_le_bytes(mm), quality: *Quality::ALL.get(usize::from(mark).checked_sub(1)?)? })
    };
    Ok(inflate(packed)?.as_chunks().0.iter().map(reading).collect())
}

/// A line of JSON for the grid, then a series of the cells in 256ths, with -1 for missing.
pub(super) fn pack_raster(raster: &Raster) -> Result<Vec<u8>> {
    let mut bytes = serde_json::to_vec(&raster.grid)?;
    bytes.push(b'\n');
    write_series(
        &mut bytes,
        raster.values().iter().map(|value| if value.is_nan() { -1 } else { (value * STEPS_PER_MM + 0.5) as i32 }),
    );
    Ok(deflate(&bytes))
}

pub(super) fn unpack_raster(packed: &[u8]) -> Result<Raster> {
    let bytes = inflate(packed)?;
    let (head, cells) = bytes.split_at(bytes.iter().position(|&byte| byte == b'\n').context(Error::Damaged)? + 1);
    let grid: Grid = serde_json::from_slice(head).context(Error::Damaged)?;
    let values =
        read_series(cells).into_iter().map(|steps| if steps < 0 { f32::NAN } else { steps as f32 / STEPS_PER_MM });
    Raster::from_values(grid, values.collect()).context(Error::Damaged)
}

/// One series: the mean codes of every segment for each window in turn, then the spread codes likewise.
pub(crate) fn pack_field(field: &CodedField) -> Vec<u8> {
    let mut bytes = Vec::with_capacity(field.0.len() * 2);
    write_series(
        &mut bytes,
        field.0.iter().map(|rain| rain.mean.into()).chain(field.0.iter().map(|rain| rain.spread.into())),
    );
    deflate(&bytes)
}

pub(crate) fn unpack_field(packed: &[u8]) -> Result<CodedField> {
    let codes = read_series(&inflate(packed)?);
    ensure!(codes.len().is_multiple_of(2 * crate::model::rain::WINDOWS), Error::Damaged);
    let (means, spreads) = codes.split_at(codes.len() / 2);
    Ok(CodedField(means.iter().zip(spreads).map(|(&mean, &spread)| CodedRain::bounded(mean, spread)).collect()))
}

/// For each link its count and standard deviation, as little-endian f32.
pub(super) fn pack_ongoing(ongoing: &OngoingDisruptions) -> Vec<u8> {
    deflate(
        &ongoing
            .0
            .iter()
            .flat_map(|link| [link.count, link.sd])
            .flat_map(|value| (value as f32).to_le_bytes())
            .collect::<Vec<u8>>(),
    )
}

pub(super) fn unpack_ongoing(packed: &[u8]) -> Result<OngoingDisruptions> {
    let values: Vec<f64> =
        inflate(packed)?.as_chunks().0.iter().map(|&bytes| f32::from_le_bytes(bytes).into()).collect();
    Ok(OngoingDisruptions(values.as_chunks().0.iter().map(|&[count, sd]| Expected { count, sd }).collect()))
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    #[test]
    fn series_and_columns_come_back_whole() {
        let (values, mut bytes) = ([0, -1, 63, 64, 300_000, i32::MIN, i32::MAX, 5], Vec::new());
        write_series(&mut bytes, values.into_iter());
        assert_eq!(read_series(&bytes), values);
        let records = [
            json!({"a": 1, "b": {"x": null, "y": [1]}, "c": null, "d": {}}),
            json!({"a": 2, "b": {"x": 0.5, "y": []}, "c": {"z": 1}, "d": {}}),
        ];
        assert_eq!(unpack_columns(&pack_columns(&records, &[]).unwrap()).unwrap(), records);
    }
}
