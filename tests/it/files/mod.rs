//! Users' own files: each is read as it declares itself or is refused by name, and an account is given of it.

mod cases;
mod grids;
mod logs;
mod roads;
mod tables;

use crate::support::Work;

/// Its output, and then its log.
#[track_caller]
fn said(work: &Work, command: &str) -> String {
    let (code, out, err) = work.run(&Vec::from_iter(command.split(' ')));
    assert_eq!(code, 0, "{command}: {err}");
    out + &err
}

#[track_caller]
fn says(text: &str, parts: &[&str]) {
    for part in parts {
        assert!(text.contains(part), "{part:?} is not in:\n{text}");
    }
}

#[track_caller]
fn refuses(work: &Work, command: &str, cause: &str) {
    work.fails(&Vec::from_iter(command.split(' ')), 1, cause);
}

/// Each sheet is a name and its rows, with commas between the cells.
fn workbook(sheets: &[(&str, &str)]) -> rust_xlsxwriter::Workbook {
    let mut workbook = rust_xlsxwriter::Workbook::new();
    for (name, rows) in sheets {
        let sheet = workbook.add_worksheet().set_name(*name).unwrap();
        for (number, row) in (0..).zip(rows.lines()) {
            sheet.write_row(number, 0, row.split(',')).unwrap();
        }
    }
    workbook
}
