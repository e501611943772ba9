//! Finding a table's delimiter or sheets and its header row, by looking for the columns that are wanted.

use anyhow::{Result, anyhow};

use super::{
    field::{Column, Field},
    records::{self, Layout, Record},
};
use crate::{base::text::key, sources::files::Source};

/// The header is looked for among the first of these numbers of rows, and failing that the second. The Met Office's
/// files describe themselves in some hundreds of lines.
const SEARCH_ROWS: [usize; 2] = [50, 1000];
/// A row with fewer of the wanted columns than this may be only a note that happens to have the name of one.
const COLUMNS_TO_BE_SURE: usize = 2;

/// How like a header a row is.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Score {
    wanted_columns: usize,
    has_the_first: bool,
}

impl Score {
    /// `columns` has the keys of each one's names.
    fn of(record: &Record, columns: &[Vec<String>]) -> Self {
        let could_be_a_name =
            |cell: &&String| cell.starts_with(|c: char| !c.is_ascii_digit()) || cell.ends_with(char::is_alphabetic);
        let fields = Vec::from_iter(record.cells.iter().filter(could_be_a_name).map(|cell| Field::new(cell)));
        let has = |names: &Vec<String>| names.iter().any(|name| fields.iter().any(|field| field.answers_to(name)));
        Self {
            wanted_columns: columns.iter().filter(|names| has(names)).count(),
            has_the_first: columns.first().is_some_and(has),
        }
    }
}

pub(super) struct Heading {
    pub layout: Layout,
    /// The rows above the header.
    pub preamble: Vec<Record>,
    pub header: Record,
    pub next_row: Option<Record>,
    score: Score,
}

impl Heading {
    /// That of a delimited file, or that of each sheet with anything on it. There is at least one.
    pub(super) fn all(source: &Source, columns: &[Column<'_>]) -> Result<Vec<Self>> {
        let columns: Vec<Vec<String>> =
            columns.iter().map(|names| names.iter().map(|name| key(name)).collect()).collect();
        let mut fault = None;
        let mut headings = Vec::new();
        for layouts in records::layouts(source)? {
            let mut best = None;
            for rows in SEARCH_ROWS {
                if best.as_ref().is_some_and(|best: &Self| best.score.wanted_columns >= COLUMNS_TO_BE_SURE) {
                    break;
                }
                let mut found = Vec::new();
                for layout in &layouts {
                    let start = layout.records(source)?.take(rows + 1);
                    let start = start.map_while(|record| record.map_err(|error| fault = Some(error)).ok()).collect();
                    found.extend(Self::among(layout, start, &columns));
                }
                best = Self::likeliest(&found).map(|best| found.swap_remove(best));
            }
            headings.extend(best);
        }
        if headings.is_empty() {
            return Err(fault.unwrap_or_else(|| anyhow!("{source} is empty")));
        }
        Ok(headings)
    }

    /// Width settles a tie, and then the first is taken.
    pub(super) fn likeliest(headings: &[Self]) -> Option<usize> {
        let rank = |heading: &Self| {
            let is_shown = !matches!(&heading.layout, Layout::Sheet(sheet) if sheet.is_hidden);
            (is_shown, heading.score, heading.header.cells.len())
        };
        (0..headings.len()).rev().max_by_key(|&at| rank(&headings[at]))
    }

    pub(super) fn wanted_columns(&self) -> usize {
        self.score.wanted_columns
    }

    fn among(layout: &Layout, mut start: Vec<Record>, columns: &[Vec<String>]) -> Option<Self> {
        let scores = start.iter().map(|record| Score::of(record, columns)).enumerate();
        // Backwards, so that of equal rows the first is taken.
        let (row, score) = scores.rev().max_by_key(|(_, score)| *score)?;
        let mut rest = start.split_off(row).into_iter();
        Some(Self { layout: layout.clone(), preamble: start, header: rest.next()?, next_row: rest.next(), score })
    }
}
