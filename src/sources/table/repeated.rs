//! Cells that are often the same as in the row before, and are then not parsed again.

use anyhow::Result;

use super::Row;

pub(crate) struct Repeated<T> {
    /// Each column, and the text that it last had.
    cells: Vec<(usize, String)>,
    value: Option<T>,
}

impl<T: Copy> Repeated<T> {
    pub(crate) fn of(columns: impl IntoIterator<Item = usize>) -> Self {
        Self { cells: columns.into_iter().map(|column| (column, String::new())).collect(), value: None }
    }

    /// `parse` must depend on those columns alone.
    pub(crate) fn read(&mut self, row: &Row<'_>, parse: impl FnOnce() -> Result<T>) -> Result<T> {
        for (column, last) in &mut self.cells {
            let text = row.raw(*column);
            // Comparing two empty strings byte by byte is very slow on some processors.
            let both_empty = text.is_empty() && last.is_empty();
            if !both_empty && text != last {
                text.clone_into(last);
                self.value = None;
            }
        }
        match self.value {
            Some(value) => Ok(value),
            None => Ok(*self.value.insert(parse()?)),
        }
    }
}
