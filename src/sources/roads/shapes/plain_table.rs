//! Rewrites a `.dbf` in the one form that the library reads without refusing or altering anything.
//!
//! As it stands the library refuses a table for a blank date in its header, a type of column that it does not know
//! or one cell that is not a number. It misreads padded headers and rows, and it rounds long numbers, which may be ids.

use std::ops::Range;

use anyhow::{Context, Result, ensure};
use shapefile::dbase::FieldType;

use crate::sources::roads::{binary::Bytes, feature::check_count};

/// The header is this long before its list of columns, and so is each entry in the list.
const ENTRY_BYTES: usize = 32;
const END_OF_COLUMNS: u8 = 0x0d;
/// How the header is made to start: dBASE III, last changed on 1 January 1900.
const VERSION_AND_DATE: [u8; 4] = [3, 0, 1, 1];
const HEADER_LENGTH_AT: Range<usize> = 8..10;
const COLUMN_TYPE_AT: usize = 11;
const COLUMN_WIDTH_AT: usize = 16;
const DELETION_MARK_BYTES: usize = 1;

/// Takes the place of a zero byte, at which the library would end the cell: some programs pad on the left with them.
/// It is a control code that is no part of any letter in any code page.
pub(super) const ZERO_STAND_IN: u8 = 1;

pub(super) struct PlainTable {
    /// dBASE III with no padding, in which every column is text.
    pub bytes: Vec<u8>,
    /// What each column really is, if the library knows its type.
    pub types: Vec<Option<FieldType>>,
}

impl PlainTable {
    /// It works in place, since a table may be large.
    pub(super) fn from_dbf(mut bytes: Vec<u8>) -> Result<Self> {
        let mut header = Bytes::little_endian(&bytes);
        header.take(VERSION_AND_DATE.len())?;
        check_count(header.u32()?)?;
        let header_bytes = header.u16()?;
        let row_bytes = header.u16()?;

        let list = bytes.get_mut(ENTRY_BYTES..header_bytes).context("its header is cut short")?;
        let mut types = Vec::new();
        let mut widths = Vec::new();
        for column in list.chunks_exact_mut(ENTRY_BYTES).take_while(|column| column[0] != END_OF_COLUMNS) {
            types.push(FieldType::from(char::from(column[COLUMN_TYPE_AT])));
            widths.push(usize::from(column[COLUMN_WIDTH_AT]));
            column[COLUMN_TYPE_AT] = FieldType::Character.into();
        }
        let used_bytes = DELETION_MARK_BYTES + widths.iter().sum::<usize>();
        ensure!(used_bytes <= row_bytes && !widths.contains(&0), "its columns do not fit its rows");

        close_up_rows(&mut bytes, header_bytes, row_bytes, used_bytes);
        for zero in bytes[header_bytes..].iter_mut().filter(|byte| **byte == 0) {
            *zero = ZERO_STAND_IN;
        }
        let list_end = ENTRY_BYTES + types.len() * ENTRY_BYTES;
        bytes.splice(list_end..header_bytes, [END_OF_COLUMNS]);
        bytes[HEADER_LENGTH_AT].copy_from_slice(&u16::try_from(list_end + 1)?.to_le_bytes());
        bytes[..VERSION_AND_DATE.len()].copy_from_slice(&VERSION_AND_DATE);
        Ok(Self { bytes, types })
    }
}

/// Keeps the first `used_bytes` of each whole row.
fn close_up_rows(bytes: &mut Vec<u8>, header_bytes: usize, row_bytes: usize, used_bytes: usize) {
    let whole_rows = (bytes.len() - header_bytes) / row_bytes;
    for row in 0..whole_rows {
        let start = header_bytes + row * row_bytes;
        bytes.copy_within(start..start + used_bytes, header_bytes + row * used_bytes);
    }
    bytes.truncate(header_bytes + whole_rows * used_bytes);
}
