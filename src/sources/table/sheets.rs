//! Opening a file as one table, or as one for each sheet that has the columns.

use anyhow::{Result, anyhow};

use super::{Column, Table, header::Heading, records::Layout};
use crate::{
    base::text::quoted,
    sources::{
        account::{Kind, Reader},
        files::Source,
    },
};

/// A sheet that is left out is warned of if it has this many of the wanted columns.
const COLUMNS_TO_LOOK_ALIKE: usize = 2;

/// A table that is not yet in the account.
struct Candidate {
    table: Table,
    looks_alike: bool,
}

impl Table {
    /// The header is the row that has the most of `columns`, on the sheet where it has the most. This is for tables
    /// that are whole in themselves, of which a second sheet would be another version.
    pub(crate) fn open(source: &Source, columns: &[Column<'_>], reader: &Reader) -> Result<Self> {
        let (mut others, best) = candidates(source, columns, reader)?;
        let Candidate { table, .. } = others.remove(best);
        table.enter_in(reader);
        for other in others {
            table.pass_over(&other, &format!("only one is read, which is {table}"));
        }
        Ok(table)
    }

    /// Each sheet that is not hidden, and in which `find` finds what it needs, with what it found. This is for tables
    /// that may go on from one sheet to the next.
    pub(crate) fn open_all<C>(
        source: &Source,
        columns: &[Column<'_>],
        reader: &Reader,
        find: impl Fn(&Self) -> Result<C>,
    ) -> Result<Vec<(Self, C)>> {
        let (candidates, best) = candidates(source, columns, reader)?;
        let mut tables = Vec::new();
        let mut unfit = Vec::new();
        for candidate in candidates {
            let table = &candidate.table;
            let found = if table.is_hidden() { Err(anyhow!("{table} is hidden")) } else { find(table) };
            match found {
                Ok(found) => tables.push((candidate.table, found)),
                Err(error) => unfit.push((candidate, error)),
            }
        }
        let Some((first, _)) = tables.first() else {
            let (_, error) = unfit.swap_remove(best);
            return Err(error);
        };
        for (candidate, error) in unfit {
            first.pass_over(&candidate, &format!("{error:#}"));
        }
        tables.iter().for_each(|(table, _)| table.enter_in(reader));
        Ok(tables)
    }

    fn enter_in(&self, reader: &Reader) {
        reader.keep(&self.page);
        self.account_for_preamble();
        let Layout::Sheet(sheet) = &self.layout else { return };
        self.page.use_sheet(&sheet.name);
        if sheet.merged > 0 {
            self.page.remark(Kind::Declared, "a merged cell holds for each of its rows");
        }
    }

    fn pass_over(&self, other: &Candidate, why: &str) {
        let name = other.table.sheet_name().unwrap_or_default();
        self.page.ignore_sheet(name);
        if other.looks_alike {
            tracing::warn!("{}: the sheet {} is left out: {why}", self.source, quoted(name));
        }
    }
}

/// With the number of the likeliest.
fn candidates(source: &Source, columns: &[Column<'_>], reader: &Reader) -> Result<(Vec<Candidate>, usize)> {
    let headings = Heading::all(source, columns)?;
    let best = Heading::likeliest(&headings).unwrap_or_default();
    let has_several = headings.len() > 1;
    let candidate = |heading: Heading| {
        let name = match &heading.layout {
            Layout::Sheet(sheet) if has_several => format!("{source}, sheet {}", quoted(&sheet.name)),
            _ => source.to_string(),
        };
        let looks_alike = heading.wanted_columns() >= COLUMNS_TO_LOOK_ALIKE;
        Candidate { table: Table::new(source, name, heading, reader.date_order), looks_alike }
    };
    Ok((headings.into_iter().map(candidate).collect(), best))
}
