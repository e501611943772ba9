//! The merged cells of an OpenDocument workbook, which calamine does not give.

use std::{
    collections::HashMap,
    io::{BufReader, Cursor},
};

use anyhow::{Context, Result};
use calamine::Dimensions;
use quick_xml::events::{BytesStart, Event};

/// By the number of each sheet, those that stand over several rows.
pub(super) fn merged_cells(bytes: &[u8]) -> Result<HashMap<usize, Vec<Dimensions>>> {
    let mut archive = zip::ZipArchive::new(Cursor::new(bytes))?;
    let mut xml = quick_xml::Reader::from_reader(BufReader::new(archive.by_name("content.xml")?));
    let mut walk = Walk::default();
    let mut buffer = Vec::new();
    loop {
        match xml.read_event_into(&mut buffer)? {
            Event::Start(tag) | Event::Empty(tag) => walk.enter(&tag)?,
            Event::Eof => return Ok(walk.merged),
            _ => buffer.clear(),
        }
    }
}

/// A row or a cell may be written once for a run of its like, so places are known only by counting.
#[derive(Default)]
struct Walk {
    sheets_begun: usize,
    row: u32,
    next_row: u32,
    column: u32,
    merged: HashMap<usize, Vec<Dimensions>>,
}

impl Walk {
    fn enter(&mut self, tag: &BytesStart<'_>) -> Result<()> {
        match tag.name().as_ref() {
            "table:table" => {
                self.sheets_begun += 1;
                self.next_row = 0;
            }
            "table:table-row" => {
                self.row = self.next_row;
                self.next_row = self.row.saturating_add(count(tag, "table:number-rows-repeated")?);
                self.column = 0;
            }
            "table:table-cell" | "table:covered-table-cell" => {
                let rows = count(tag, "table:number-rows-spanned")?;
                if rows > 1 {
                    let start = (self.row, self.column);
                    let end = (self.row.saturating_add(rows - 1), self.column);
                    self.merged.entry(self.sheets_begun.saturating_sub(1)).or_default().push(Dimensions { start, end });
                }
                self.column = self.column.saturating_add(count(tag, "table:number-columns-repeated")?);
            }
            _ => {}
        }
        Ok(())
    }
}

/// One, unless the tag says otherwise.
fn count(tag: &BytesStart<'_>, name: &str) -> Result<u32> {
    let Some(given) = tag.try_get_attribute(name)? else { return Ok(1) };
    given.value.parse().with_context(|| format!("{name} is not a count"))
}
