//! Finding a table's delimiter or sheet and its header row, by looking for the columns that are wanted.

use anyhow::{Result, anyhow};

use super::records::{self, Layout, Record};
use crate::{base::text::key, sources::files::Source};

/// The header is looked for among this many rows.
const HEADER_SEARCH_ROWS: usize = 50;

/// The names that a column goes by, the proper one first and the others in order of preference.
pub(crate) type Column<'a> = &'a [&'a str];

pub(super) fn position(keys: &[String], column: Column<'_>) -> Option<usize> {
    column.iter().map(|name| key(name)).find_map(|name| keys.iter().position(|key| *key == name))
}

/// How like a header a row is. Its width settles a tie between layouts.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
struct Score {
    wanted_columns: usize,
    cells: usize,
}

impl Score {
    /// `columns` has the keys of each one's names.
    fn of(record: &Record, columns: &[Vec<String>]) -> Self {
        let keys: Vec<String> = record.cells.iter().map(|cell| key(cell)).collect();
        let wanted_columns = columns.iter().filter(|names| names.iter().any(|name| keys.contains(name))).count();
        Self { wanted_columns, cells: keys.len() }
    }
}

pub(super) struct Heading {
    pub layout: Layout,
    /// The rows above the header.
    pub preamble: Vec<Record>,
    pub header: Record,
}

impl Heading {
    pub(super) fn find(source: &Source, columns: &[Column<'_>]) -> Result<Self> {
        let columns: Vec<Vec<String>> =
            columns.iter().map(|names| names.iter().map(|name| key(name)).collect()).collect();
        let mut best: Option<(Score, Self)> = None;
        let mut fault = None;
        for layout in records::layouts(source)? {
            let mut start = Vec::new();
            for record in layout.records(source)?.take(HEADER_SEARCH_ROWS) {
                match record {
                    Ok(record) => start.push(record),
                    Err(error) => {
                        fault = Some(error);
                        break;
                    }
                }
            }
            let scores = start.iter().map(|record| Score::of(record, &columns)).enumerate();
            // Backwards, so that of equal rows the first is taken.
            let Some((row, score)) = scores.rev().max_by_key(|(_, score)| score.wanted_columns) else { continue };
            if best.as_ref().is_none_or(|(most, _)| score > *most) {
                let header = start.remove(row);
                start.truncate(row);
                best = Some((score, Self { layout, preamble: start, header }));
            }
        }
        match best {
            Some((_, heading)) => Ok(heading),
            None => Err(fault.unwrap_or_else(|| anyhow!("{source} is empty"))),
        }
    }
}
