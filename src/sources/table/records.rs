//! The rows of a delimited file or a workbook, as text.

use std::{
    borrow::Cow,
    io::{self, Cursor, Read},
    sync::{Arc, mpsc},
};

use anyhow::{Context, Result, bail, ensure};
use calamine::{Data, Range, Reader};

use crate::{
    base::{limits, panics::contained, text},
    sources::files::Source,
};

/// How a workbook starts: as a zip, or as one of the older binary kind.
const WORKBOOK_MAGICS: [&[u8]; 2] = [b"PK\x03\x04", b"\xd0\xcf\x11\xe0"];
/// Rows pass from the thread that reads them in batches of about this many bytes, so many of which go round.
const BATCH_BYTES: usize = 32_000;
const BATCHES: usize = 4;
const HALF_A_SECOND: chrono::Duration = chrono::Duration::milliseconds(500);

#[derive(Clone, Default)]
pub(super) struct Record {
    /// Counted from 1.
    pub line: u64,
    pub cells: Vec<String>,
}

pub(super) type Records = Box<dyn Iterator<Item = Result<Record>> + Send>;

/// One way of reading a file as rows.
#[derive(Clone)]
pub(super) enum Layout {
    Delimited(u8),
    Sheet(Arc<Vec<Record>>),
}

/// The ways in which this file might be read: each delimiter, or each sheet.
pub(super) fn layouts(source: &Source) -> Result<Vec<Layout>> {
    let head = source.head(WORKBOOK_MAGICS[0].len() as u64);
    if !WORKBOOK_MAGICS.contains(&&head[..]) {
        return Ok(b",;\t|".map(Layout::Delimited).to_vec());
    }
    let bytes = source.bytes()?;
    if let Ok(zip) = zip::ZipArchive::new(Cursor::new(&bytes)) {
        let unpacked = zip.decompressed_size().unwrap_or(0);
        ensure!(
            unpacked <= limits::WHOLE_FILE_BYTES.into(),
            "{source} unpacks to more than {}",
            limits::megabytes(limits::WHOLE_FILE_BYTES)
        );
    }
    let sheets = contained(|| {
        calamine::open_workbook_auto_from_rs(Cursor::new(&bytes[..])).map(|mut workbook| workbook.worksheets())
    });
    let sheets = sheets.and_then(Result::ok).with_context(|| format!("{source} cannot be read as a workbook"))?;
    Ok(sheets.into_iter().map(|(_, sheet)| Layout::Sheet(Arc::new(sheet_records(&sheet)))).collect())
}

fn sheet_records(sheet: &Range<Data>) -> Vec<Record> {
    let (first_row, _) = sheet.start().unwrap_or_default();
    let lines = u64::from(first_row) + 1..;
    lines.zip(sheet.rows()).map(|(line, cells)| Record { line, cells: cells.iter().map(cell_text).collect() }).collect()
}

fn cell_text(cell: &Data) -> String {
    let Data::DateTime(serial) = cell else {
        return text::trimmed(&cell.to_string()).to_owned();
    };
    // Spreadsheets keep times as fractions of a day, which can fall a hair short of the second.
    let time = serial.as_datetime().map(|time| time + HALF_A_SECOND);
    let format = match serial.as_f64() {
        days if days < 1.0 => "%H:%M:%S",
        days if days.fract() == 0.0 => "%Y-%m-%d",
        _ => "%Y-%m-%dT%H:%M:%S",
    };
    time.map(|time| time.format(format).to_string()).unwrap_or_default()
}

impl Layout {
    pub(super) fn records(&self, source: &Source) -> Result<Records> {
        match self {
            Self::Sheet(rows) => {
                let rows = rows.clone();
                Ok(Box::new((0..rows.len()).map(move |row| Ok(rows[row].clone()))))
            }
            Self::Delimited(delimiter) => Ok(Box::new(Delimited::open(source, *delimiter)?)),
        }
    }

    /// The rows before a fault in the file are visited before that fault is given.
    pub(super) fn each_record(&self, source: &Source, mut visit: impl FnMut(&mut Record) -> Result<()>) -> Result<()> {
        let Self::Delimited(delimiter) = self else {
            return self.records(source)?.try_for_each(|record| visit(&mut record?));
        };
        let mut file = Delimited::open(source, *delimiter)?;
        std::thread::scope(|scope| {
            let (send_empty, empty) = mpsc::channel();
            let (send_full, full) = mpsc::channel();
            // Either end stops the other by hanging up.
            let reader = scope.spawn(move || {
                for mut batch in std::iter::repeat_n(Vec::new(), BATCHES).chain(empty) {
                    let has_more = file.refill(&mut batch);
                    if send_full.send(batch).is_err() || !has_more.as_ref().is_ok_and(|&has_more| has_more) {
                        return has_more.map(drop);
                    }
                }
                Ok(())
            });
            for mut batch in full {
                batch.iter_mut().try_for_each(&mut visit)?;
                send_empty.send(batch).ok();
            }
            reader.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
        })
    }
}

/// The rows of a delimited file, up to its first fault.
struct Delimited {
    name: String,
    delimiter: u8,
    reader: csv::Reader<Lines>,
    buffer: csv::ByteRecord,
    failed: bool,
}

impl Delimited {
    fn open(source: &Source, delimiter: u8) -> Result<Self> {
        let stream = text::stream(source.open()?).with_context(|| format!("cannot read {source}"))?;
        let lines = Lines { reader: stream, since_row: 0, after_return: false };
        let reader =
            csv::ReaderBuilder::new().delimiter(delimiter).has_headers(false).flexible(true).from_reader(lines);
        Ok(Self { name: source.to_string(), delimiter, reader, buffer: csv::ByteRecord::new(), failed: false })
    }

    /// Writes over a batch with the next rows, and says whether more may follow. A fault leaves the rows before it.
    fn refill(&mut self, batch: &mut Vec<Record>) -> Result<bool> {
        let until = self.reader.position().byte() + BATCH_BYTES as u64;
        let mut filled = 0;
        let mut has_more = Ok(true);
        while matches!(has_more, Ok(true)) && self.reader.position().byte() < until {
            if filled == batch.len() {
                batch.push(Record::default());
            }
            has_more = self.read_into(&mut batch[filled]);
            filled += usize::from(matches!(has_more, Ok(true)));
        }
        batch.truncate(filled);
        has_more
    }

    /// False at the end of the file.
    fn read_into(&mut self, record: &mut Record) -> Result<bool> {
        let name = &self.name;
        self.reader.get_mut().since_row = 0;
        let before = self.reader.position().line();
        let found = self.reader.read_byte_record(&mut self.buffer);
        if !found.with_context(|| format!("cannot read {name} after line {}", before - 1))? {
            return Ok(false);
        }
        let inner_breaks = self.buffer.as_slice().iter().filter(|&&byte| byte == b'\n').count() as u64;
        // Every row ends with a line break, but for the last in some files.
        let line = (self.reader.position().line() - inner_breaks - 1).max(before);
        if inner_breaks > 0 && self.buffer.iter().any(|cell| swallows_rows(cell, self.delimiter)) {
            bail!("{name}, line {line}: a quotation mark is never closed, so the rows after it cannot be told apart");
        }
        record.line = line;
        record.cells.resize(self.buffer.len(), String::new());
        // Checking the whole row at once is far quicker than decoding each cell.
        let whole = str::from_utf8(self.buffer.as_slice()).ok();
        for (column, cell) in record.cells.iter_mut().enumerate() {
            let sound = whole.zip(self.buffer.range(column)).and_then(|(whole, range)| whole.get(range));
            let decoded = sound.map_or_else(|| text::narrow(&self.buffer[column]), Cow::Borrowed);
            cell.clear();
            cell.push_str(unwrapped(text::trimmed(&decoded)));
        }
        Ok(true)
    }
}

impl Iterator for Delimited {
    type Item = Result<Record>;

    fn next(&mut self) -> Option<Self::Item> {
        if self.failed {
            return None;
        }
        let mut record = Record::default();
        let found = self.read_into(&mut record);
        self.failed = found.is_err();
        found.map(|found| found.then_some(record)).transpose()
    }
}

/// Whether a cell of several lines is really the rest of the file: it ends as a file does, and its lines are rows.
fn swallows_rows(cell: &[u8], delimiter: u8) -> bool {
    cell.ends_with(b"\n") && cell.split(|&byte| byte == b'\n').skip(1).any(|line| line.contains(&delimiter))
}

/// Without the quotes that follow a space, or the `="..."` by which spreadsheets are told to keep text as it is.
fn unwrapped(cell: &str) -> &str {
    let inner = cell.strip_prefix('=').unwrap_or(cell).strip_prefix('"').and_then(|rest| rest.strip_suffix('"'));
    inner.filter(|inner| !inner.contains('"')).unwrap_or(cell)
}

/// Makes every kind of line ending a line feed, and refuses a row without end.
struct Lines {
    reader: Box<dyn Read + Send>,
    since_row: u64,
    after_return: bool,
}

impl Read for Lines {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        loop {
            let count = self.reader.read(buffer)?;
            self.since_row += count as u64;
            if self.since_row > limits::ROW_BYTES {
                return Err(io::Error::other(format!(
                    "a row is longer than {}; is a quotation mark left open?",
                    limits::megabytes(limits::ROW_BYTES)
                )));
            }
            if !self.after_return && !buffer[..count].contains(&b'\r') {
                return Ok(count);
            }
            let mut kept = 0;
            for at in 0..count {
                let byte = buffer[at];
                let completes_pair = self.after_return && byte == b'\n';
                self.after_return = byte == b'\r';
                if !completes_pair {
                    buffer[kept] = if byte == b'\r' { b'\n' } else { byte };
                    kept += 1;
                }
            }
            if kept > 0 || count == 0 {
                return Ok(kept);
            }
        }
    }
}
