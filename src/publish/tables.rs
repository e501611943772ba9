//! Tables for a terminal or a spreadsheet, and the files that results are saved in.

use std::{borrow::Cow, path::Path};

use anyhow::{Context, Result};
use rayon::prelude::*;

use crate::base::units::PERCENT;

/// A smaller share would be rounded to 0.00%, and so look like none.
const LEAST_SHOWN_SHARE: f64 = 5e-5;

pub(crate) fn make_folder(folder: &Path) -> Result<()> {
    std::fs::create_dir_all(folder).with_context(|| format!("cannot make {}", folder.display()))
}

pub(crate) fn save(path: &Path, contents: impl AsRef<[u8]>) -> Result<()> {
    std::fs::write(path, contents).with_context(|| format!("cannot write {}", path.display()))
}

struct Column {
    width: usize,
    is_numeric: bool,
}

impl Column {
    fn padded(&self, cell: &str) -> String {
        let width = self.width;
        if self.is_numeric { format!("{cell:>width$}") } else { format!("{cell:<width$}") }
    }
}

/// It may be a bound, a percentage, or the dash that stands for unknown.
fn is_number(cell: &str) -> bool {
    cell == "-" || cell.trim_start_matches(['<', '>']).trim_end_matches('%').parse::<f64>().is_ok()
}

/// Aligned columns. Those that hold only numbers are set to the right.
pub(crate) fn table<const N: usize>(header: [&str; N], rows: impl IntoIterator<Item = [String; N]>) -> String {
    let on_one_line = |row: [String; N]| row.map(|cell| cell.replace(char::is_control, " "));
    let header = on_one_line(header.map(str::to_owned));
    let body: Vec<[String; N]> = rows.into_iter().map(on_one_line).collect();
    let all_rows = || std::iter::once(&header).chain(&body);
    let columns: [Column; N] = std::array::from_fn(|column| Column {
        width: all_rows().map(|row| row[column].chars().count()).max().unwrap_or(0),
        is_numeric: body.iter().all(|row| is_number(&row[column])),
    });
    let line = |row: &[String; N]| {
        let cells: Vec<String> = row.iter().zip(&columns).map(|(cell, column)| column.padded(cell)).collect();
        cells.join("  ").trim_end().to_owned() + "\n"
    };
    all_rows().map(line).collect()
}

/// A number to so many decimals, or a dash if it is unknown.
pub(crate) fn fixed(value: impl Into<Option<f64>>, decimals: usize) -> String {
    value.into().map_or_else(|| "-".to_owned(), |value| format!("{value:.decimals$}"))
}

pub(crate) fn percent(share: impl Into<Option<f64>>) -> String {
    match share.into() {
        None => "-".to_owned(),
        Some(share) if share > 0.0 && share < LEAST_SHOWN_SHARE => "<0.01%".to_owned(),
        Some(share) => format!("{:.2}%", share * PERCENT),
    }
}

/// A number for CSV: in full, and blank if it is unknown.
pub(crate) fn exact(value: impl Into<Option<f64>>) -> String {
    let mut text = String::new();
    push_exact(&mut text, value.into());
    text
}

/// [`exact`], onto the end of a text. It has the fewest digits that give the number back, and no exponent.
pub(crate) fn push_exact(text: &mut String, value: Option<f64>) {
    let Some(value) = value else { return };
    // This is several times quicker than the standard library, but writes very small and large numbers otherwise.
    let mut buffer = zmij::Buffer::new();
    let digits = buffer.format(value);
    match digits.split_once('e') {
        None => text.push_str(digits.strip_suffix(".0").unwrap_or(digits)),
        Some((mantissa, exponent)) => {
            match exponent.strip_prefix('-').and_then(|places| places.parse::<usize>().ok()) {
                Some(places) => {
                    text.push_str(if value < 0.0 { "-0." } else { "0." });
                    text.extend(std::iter::repeat_n('0', places - 1));
                    text.extend(mantissa.chars().filter(char::is_ascii_digit));
                }
                None => text.push_str(&value.to_string()),
            }
        }
    }
}

/// So many rows of nothing but numbers, as CSV. Each batch is made on all cores while the one before is written.
pub(crate) fn write_numbers<const N: usize>(
    rows: usize,
    numbers: impl Fn(usize) -> [f64; N] + Sync,
    write: impl Fn(&[u8]) -> Result<()> + Sync,
) -> Result<()> {
    const ROWS_IN_A_PIECE: usize = 500;
    const PIECES_IN_A_BATCH: usize = 8;
    let piece = |&first: &usize| {
        let mut text = String::new();
        for row in first..rows.min(first + ROWS_IN_A_PIECE) {
            for (column, number) in numbers(row).into_iter().enumerate() {
                push_exact(&mut text, Some(number));
                text.push(if column + 1 == N { '\n' } else { ',' });
            }
        }
        text
    };
    let write_all = |pieces: &[String]| pieces.iter().try_for_each(|piece| write(piece.as_bytes()));
    let firsts = Vec::from_iter((0..rows).step_by(ROWS_IN_A_PIECE));
    // From within the pool, no batch has to wake it.
    rayon::scope(|_| {
        let mut made = Vec::new();
        for batch in firsts.chunks(PIECES_IN_A_BATCH) {
            let (written, next) = rayon::join(|| write_all(&made), || batch.par_iter().map(piece).collect());
            written?;
            made = next;
        }
        write_all(&made)
    })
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
    fn numbers_are_written_as_the_standard_library_writes_them() {
        let random = &mut crate::base::numeric::random(5, 0);
        let drawn = (-40..40).map(|power| crate::base::numeric::standard_normal(random) * 10f64.powi(power / 2));
        for value in drawn.chain([0.0, -0.0, 1.0, 1e-7, 2.5e-12, 1e16, 5e-324, f64::MAX, f64::INFINITY, f64::NAN]) {
            assert_eq!(super::exact(value), value.to_string());
        }
    }

    #[test]
    fn every_row_of_numbers_is_written_once_and_in_order() {
        for rows in [0, 1, 4000, 9001] {
            let written = std::sync::Mutex::new(Vec::new());
            let write = |bytes: &[u8]| Ok(std::io::Write::write_all(&mut *written.lock().unwrap(), bytes)?);
            super::write_numbers(rows, |row| [row as f64, 0.5], write).unwrap();
            let wanted: String = (0..rows).map(|row| format!("{row},0.5\n")).collect();
            assert!(written.into_inner().unwrap() == wanted.as_bytes());
        }
    }

    #[test]
    fn text_in_csv_stays_text() {
        let written = super::csv([["=cmd()", "-1.5", "a,\"b\"", "@x"]]).unwrap();
        assert_eq!(String::from_utf8(written).unwrap(), "'=cmd(),-1.5,\"a,\"\"b\"\"\",'@x\n");
    }
}
