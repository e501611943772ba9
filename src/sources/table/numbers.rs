//! Numbers with either decimal mark and any grouping of thousands.

const GROUP_DIGITS: usize = 3;

/// What a cell could mean.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Readings {
    pub with_point: Option<f64>,
    pub with_comma: Option<f64>,
}

pub(super) fn readings(cell: &str) -> Readings {
    let cell = cell.trim_start_matches('\'').replace('\u{2212}', "-");
    Readings { with_point: read(&cell, '.', ','), with_comma: read(&cell, ',', '.') }
}

/// A number that stands alone, with no table round it to say that a comma is a decimal mark.
pub(crate) fn plain_number(text: &str) -> Option<f64> {
    let readings = readings(text);
    readings.with_point.or(readings.with_comma)
}

fn read(cell: &str, decimal: char, grouping: char) -> Option<f64> {
    let (whole, fraction) = cell.split_once(decimal).map_or((cell, None), |(whole, fraction)| (whole, Some(fraction)));
    let groups: Vec<&str> = whole.split([grouping, ' ', '\u{a0}', '\u{202f}', '\'', '\u{2019}']).collect();
    if groups.len() > 1 && !are_thousands(&groups) {
        return None;
    }
    let plain = groups.concat() + &fraction.map(|fraction| format!(".{fraction}")).unwrap_or_default();
    plain.parse().ok().filter(|number: &f64| number.is_finite())
}

fn are_thousands(groups: &[&str]) -> bool {
    let leading = groups[0].trim_start_matches(['-', '+']);
    (1..=GROUP_DIGITS).contains(&leading.len())
        && !leading.starts_with('0')
        && groups[1..].iter().all(|group| group.len() == GROUP_DIGITS)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_three_digits_after_one_mark_are_ambiguous() {
        let both = |cell| (readings(cell).with_point, readings(cell).with_comma);
        assert_eq!(both("1,234"), (Some(1234.0), Some(1.234)));
        assert_eq!(both("0,200"), (None, Some(0.2)));
        assert_eq!(both("1.234,5"), (None, Some(1234.5)));
        assert_eq!(both("223 400.5"), (Some(223_400.5), None));
        assert_eq!(both("\u{2212}4.25"), (Some(-4.25), None));
        assert_eq!(both("2E-1"), (Some(0.2), Some(0.2)));
        assert_eq!([both("inf"), both("1 2"), both("wet")], [(None, None); 3]);
    }
}
