//! The sheets of a workbook, as rows of text.

use std::{collections::HashMap, io::Cursor};

use anyhow::{Context, Result, ensure};
use calamine::{Data, Dimensions, Range, Reader, Sheets};

use super::{ods, records::Record};
use crate::{
    base::{limits, panics::contained, text},
    sources::files::Source,
};

/// How a workbook starts: as a zip, or as one of the older binary kind.
const MAGICS: [&[u8]; 2] = [b"PK\x03\x04", b"\xd0\xcf\x11\xe0"];
const HALF_A_SECOND: chrono::Duration = chrono::Duration::milliseconds(500);

pub(super) struct Sheet {
    pub name: String,
    pub is_hidden: bool,
    pub records: Vec<Record>,
    /// How many merged cells stand over several rows.
    pub merged: usize,
}

pub(super) fn is_workbook(source: &Source) -> bool {
    MAGICS.contains(&&source.head(MAGICS[0].len() as u64)[..])
}

pub(super) fn sheets(source: &Source) -> Result<Vec<Sheet>> {
    let bytes = source.bytes()?;
    if let Ok(zip) = zip::ZipArchive::new(Cursor::new(&bytes)) {
        let unpacked = zip.decompressed_size().unwrap_or(0);
        ensure!(
            unpacked <= limits::WHOLE_FILE_BYTES.into(),
            "{source} unpacks to more than {}",
            limits::megabytes(limits::WHOLE_FILE_BYTES)
        );
    }
    let unreadable = || format!("{source} cannot be read as a workbook");
    contained(|| read(&bytes)).with_context(unreadable)?.with_context(unreadable)
}

fn read(bytes: &[u8]) -> Result<Vec<Sheet>> {
    let mut workbook = calamine::open_workbook_auto_from_rs(Cursor::new(bytes))?;
    let mut sheets = Vec::new();
    let mut merged_in_ods = if let Sheets::Ods(_) = workbook { ods::merged_cells(bytes)? } else { HashMap::new() };
    for (number, about) in workbook.sheets_metadata().to_vec().into_iter().enumerate() {
        if about.typ != calamine::SheetType::WorkSheet {
            continue;
        }
        let name = about.name;
        let mut cells = workbook.worksheet_range(&name).with_context(|| format!("sheet {}", text::quoted(&name)))?;
        let regions = match &mut workbook {
            Sheets::Xls(workbook) => workbook.merge_cells_by_sheet_name(&name)?,
            Sheets::Xlsx(workbook) => workbook.merge_cells_by_sheet_name(&name)?,
            Sheets::Xlsb(workbook) => workbook.merge_cells_by_sheet_name(&name)?,
            Sheets::Ods(_) => merged_in_ods.remove(&number).unwrap_or_default(),
        };
        let merged = fill_down(&mut cells, &regions);
        sheets.push(Sheet {
            name,
            is_hidden: about.visible != calamine::SheetVisible::Visible,
            records: records(&cells),
            merged,
        });
    }
    Ok(sheets)
}

/// Gives a merged cell's value to each of its rows, and counts those that have several. It is not spread sideways,
/// where it would be a title over columns that mean other things.
fn fill_down(cells: &mut Range<Data>, regions: &[Dimensions]) -> usize {
    let (last_row, _) = cells.end().unwrap_or_default();
    let mut filled = 0;
    for &Dimensions { start: (top, column), end: (bottom, _) } in regions {
        let Some(value) = cells.get_value((top, column)).filter(|_| bottom > top).cloned() else { continue };
        (top..=bottom.min(last_row)).for_each(|row| cells.set_value((row, column), value.clone()));
        filled += 1;
    }
    filled
}

fn records(sheet: &Range<Data>) -> Vec<Record> {
    let (first_row, _) = sheet.start().unwrap_or_default();
    let lines = u64::from(first_row) + 1..;
    lines.zip(sheet.rows()).map(|(line, cells)| Record { line, cells: cells.iter().map(cell_text).collect() }).collect()
}

fn cell_text(cell: &Data) -> String {
    let Data::DateTime(serial) = cell else {
        return text::composed(text::trimmed(&cell.to_string())).into_owned();
    };
    // Spreadsheets keep times as fractions of a day, which can fall a hair short of the second.
    let time = serial.as_datetime().map(|time| time + HALF_A_SECOND);
    let format = match serial.as_f64() {
        days if days < 1.0 => "%H:%M:%S",
        1.0 => "24:00:00",
        days if days.fract() == 0.0 => "%Y-%m-%d",
        _ => "%Y-%m-%dT%H:%M:%S",
    };
    time.map(|time| time.format(format).to_string()).unwrap_or_default()
}
