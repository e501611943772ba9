//! What people and programs write for "no value".

#[rustfmt::skip]
const MARKS: &[&str] = &[
    "", "-", "--", "---", "\u{2013}", "\u{2014}", ".", "..", "?", "\\n",
    "na", "n/a", "n.a.", "n/k", "<na>", "nan", "nat", "null", "<null>", "(null)", "none", "(blank)",
    "missing", "no data", "nodata", "not available", "not applicable", "not recorded",
    "#n/a", "#value!", "#div/0!", "#ref!", "#num!", "#null!", "#name?",
];
/// These can also be a name, such as that of a class of road.
const WORDS: &[&str] = &["unknown", "not known", "undefined", "tbc", "tba"];

fn is_among(list: &[&str], cell: &str) -> bool {
    // The first test spares most cells the search.
    !cell.starts_with(|c: char| c.is_ascii_digit()) && list.iter().any(|blank| cell.eq_ignore_ascii_case(blank))
}

/// Whatever the column holds.
pub(crate) fn is_blank(cell: &str) -> bool {
    is_among(MARKS, cell)
}

/// Where a number, a time or a flag is wanted.
pub(crate) fn is_unknown(cell: &str) -> bool {
    is_blank(cell) || is_among(WORDS, cell)
}
