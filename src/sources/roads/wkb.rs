//! The lines in a geometry of well-known binary. Points and areas are passed over.

use anyhow::{Result, bail, ensure};

use super::{binary::Bytes, feature::Line};

/// Collections within collections.
const DEEPEST: usize = 4;
const BIG_ENDIAN: u8 = 0;

/// The thousands of a type code say what follows each position: nothing, a height, a measure or both.
const DIMENSIONS_STEP: usize = 1000;
const EXTRA_NUMBERS: [usize; 4] = [0, 1, 1, 2];

const POINT: usize = 1;
const LINE_STRING: usize = 2;
const POLYGON: usize = 3;
const MULTI_POINT: usize = 4;
const MULTI_LINE_STRING: usize = 5;
const MULTI_POLYGON: usize = 6;
const COLLECTION: usize = 7;
const COMPOUND_CURVE: usize = 9;
const MULTI_CURVE: usize = 11;

pub(super) fn lines(mut bytes: Bytes<'_>) -> Result<Vec<Line>> {
    let mut lines = Vec::new();
    add_lines(&mut bytes, 0, &mut lines)?;
    Ok(lines)
}

fn add_lines(bytes: &mut Bytes<'_>, depth: usize, lines: &mut Vec<Line>) -> Result<()> {
    ensure!(depth <= DEEPEST, "it is nested more than {DEEPEST} deep");
    bytes.big_endian = bytes.u8()? == BIG_ENDIAN;
    let code = bytes.u32()?;
    match (code % DIMENSIONS_STEP, EXTRA_NUMBERS.get(code / DIMENSIONS_STEP)) {
        (POINT, Some(&extra)) => {
            bytes.points(1, extra)?;
        }
        (LINE_STRING, Some(&extra)) => lines.push(counted_points(bytes, extra)?),
        (POLYGON, Some(&extra)) => {
            for _ring in 0..bytes.u32()? {
                counted_points(bytes, extra)?;
            }
        }
        (MULTI_POINT | MULTI_LINE_STRING | MULTI_POLYGON | COLLECTION | COMPOUND_CURVE | MULTI_CURVE, Some(_)) => {
            for _member in 0..bytes.u32()? {
                add_lines(bytes, depth + 1, lines)?;
            }
        }
        _ => bail!("its type is {code}; curves must first be turned into straight legs"),
    }
    Ok(())
}

fn counted_points(bytes: &mut Bytes<'_>, extra: usize) -> Result<Line> {
    let count = bytes.u32()?;
    bytes.points(count, extra)
}
