//! Tables for a terminal or a spreadsheet, and the files that results are saved in.

use std::{borrow::Cow, path::Path};

use anyhow::{Context, Result};

pub(crate) fn make_folder(folder: &Path) -> Result<()> {
    std::fs::create_dir_all(folder).with_context(|| format!("cannot make {}", folder.display()))
}

pub(crate) fn save(path: &Path, contents: impl AsRef<[u8]>) -> Result<()> {
    std::fs::write(path, contents).with_context(|| format!("cannot write {}", path.display()))
}

/// Aligned columns. Those that hold only numbers are set to the right.
pub(crate) fn table<const N: usize>(header: [&str; N], rows: impl IntoIterator<Item = [String; N]>) -> String {
    let rows: Vec<[String; N]> = [header.map(str::to_owned)]
        .into_iter()
        .chain(rows)
        .map(|row| row.map(|cell| cell.replace('\n', " ")))
        .collect();
    let is_number =
        |cell: &str| cell == "-" || cell.trim_start_matches(['<', '>']).trim_end_matches('%').parse::<f64>().is_ok();
    let layout: [(usize, bool); N] = std::array::from_fn(|column| {
        (
            rows.iter().map(|row| row[column].chars().count()).max().unwrap_or(0),
            rows[1..].iter().all(|row| is_number(&row[column])),
        )
    });
    let line = |row: &[String; N]| {
        let cells = row
            .iter()
            .zip(layout)
            .map(|(cell, (width, right))| if right { format!("{cell:>width$}") } else { format!("{cell:<width$}") });
        cells.collect::<Vec<_>>().join("  ").trim_end().to_owned() + "\n"
    };
    rows.iter().map(line).collect()
}

/// A number to so many decimals, or a dash if it is unknown.
pub(crate) fn fixed(value: impl Into<Option<f64>>, decimals: usize) -> String {
    value.into().map_or_else(|| "-".to_owned(), |value| format!("{value:.decimals$}"))
}

pub(crate) fn percent(share: impl Into<Option<f64>>) -> String {
    share.into().map_or_else(
        || "-".to_owned(),
        |share| if share > 0.0 && share < 5e-5 { "<0.01%".to_owned() } else { format!("{:.2}%", share * 100.0) },
    )
}

/// A number for CSV: in full, and blank if it is unknown.
pub(crate) fn exact(value: impl Into<Option<f64>>) -> String {
    value.into().map(|value| value.to_string()).unwrap_or_default()
}

/// Rows as CSV. Text that a spreadsheet would run as a formula gets an apostrophe in front.
pub(crate) fn csv<R: IntoIterator<Item: AsRef<str>>>(rows: impl IntoIterator<Item = R>) -> Result<Vec<u8>> {
    fn inert(cell: &str) -> Cow<'_, str> {
        if cell.starts_with(['=', '+', '-', '@', '\t', '\r']) && cell.parse::<f64>().is_err() {
            format!("'{cell}").into()
        } else {
            cell.into()
        }
    }
    let mut writer = csv::Writer::from_writer(Vec::new());
    for row in rows {
        row.into_iter().try_for_each(|cell| writer.write_field(&*inert(cell.as_ref())))?;
        writer.write_record(None::<&[u8]>)?;
    }
    Ok(writer.into_inner()?)
}

#[cfg(test)]
mod tests {
    #[test]
    fn text_in_csv_stays_text() {
        let written = crate::publish::tables::csv([["=cmd()", "-1.5", "a,\"b\"", "@x"]]).unwrap();
        assert_eq!(String::from_utf8(written).unwrap(), "'=cmd(),-1.5,\"a,\"\"b\"\"\",'@x\n");
    }
}
