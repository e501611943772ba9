//! The rows of a delimited file or a workbook, as text.

use std::{
    borrow::Cow,
    io::{self, Read},
    sync::{Arc, mpsc},
};

use anyhow::{Context, Result, bail};

use super::workbook::{self, Sheet};
use crate::{
    base::{limits, text},
    sources::files::Source,
};

/// Rows pass from the thread that reads them in batches of about this many bytes, so many of which go round.
const BATCH_BYTES: usize = 32_000;
const BATCHES: usize = 4;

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
    Sheet(Arc<Sheet>),
}

/// For each table in the file, the ways in which it might be read: each delimiter of a text file, or one sheet.
pub(super) fn layouts(source: &Source) -> Result<Vec<Vec<Layout>>> {
    if !workbook::is_workbook(source) {
        return Ok(vec![b",;\t|".map(Layout::Delimited).to_vec()]);
    }
    Ok(workbook::sheets(source)?.into_iter().map(|sheet| vec![Layout::Sheet(sheet.into())]).collect())
}

impl Layout {
    pub(super) fn records(&self, source: &Source) -> Result<Records> {
        match self {
            Self::Sheet(sheet) => {
                let sheet = sheet.clone();
                Ok(Box::new((0..sheet.records.len()).map(move |row| Ok(sheet.records[row].clone()))))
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
        let bytes = self.buffer.as_slice();
        let is_bare = is_bare(bytes);
        let inner_breaks = if is_bare { 0 } else { bytes.iter().filter(|&&byte| byte == b'\n').count() as u64 };
        // Every row ends with a line break, but for the last in some files.
        let line = (self.reader.position().line() - inner_breaks - 1).max(before);
        if inner_breaks > 0 && self.buffer.iter().any(|cell| swallows_rows(cell, self.delimiter)) {
            bail!("{name}, line {line}: a quotation mark is never closed, so the rows after it cannot be told apart");
        }
        record.line = line;
        record.cells.resize(self.buffer.len(), String::new());
        // Checking the whole row at once is far quicker than decoding each cell.
        let whole = str::from_utf8(bytes).ok();
        for (column, cell) in record.cells.iter_mut().enumerate() {
            let sound = whole.zip(self.buffer.range(column)).and_then(|(whole, range)| whole.get(range));
            cell.clear();
            match sound {
                Some(sound) if is_bare => cell.push_str(sound),
                Some(sound) => cell.push_str(&tidied(sound)),
                None => cell.push_str(&tidied(&text::narrow(&self.buffer[column]))),
            }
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

/// Whether there is nothing for [`tidied`] to do, as in nearly every row of a long table.
fn is_bare(row: &[u8]) -> bool {
    // With no early exit, many bytes are tested at once.
    row.iter().fold(true, |is_bare, &byte| is_bare & byte.is_ascii_graphic() & (byte != b'"'))
}

fn tidied(cell: &str) -> Cow<'_, str> {
    text::composed(unwrapped(text::trimmed(cell)))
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_bare_cell_needs_tidying() {
        let cells = ('\0'..='\u{2fff}').flat_map(|mark| [format!("{mark}e{mark}"), format!("={mark}e{mark}")]);
        let bare = Vec::from_iter(cells.filter(|cell| is_bare(cell.as_bytes())));
        assert!(bare.contains(&"=1e1".to_owned()));
        for cell in bare {
            assert_eq!(tidied(&cell), cell);
        }
    }
}
