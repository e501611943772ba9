//! Lettered Ordnance Survey references, such as NN 234 073.

use crate::base::geo::Point;

/// The middle of the square that a reference of 4 to 10 figures names.
pub(super) fn parse(text: &str) -> Option<Point> {
    let text: String =
        text.chars().filter(|c| !c.is_whitespace() && *c != ',').collect::<String>().to_ascii_uppercase();
    let (letters, figures) = text.split_at_checked(2)?;
    // The letters, without I, fill a five by five square from its north-west corner.
    let square = |letter: u8| {
        b"ABCDEFGHJKLMNOPQRSTUVWXYZ"
            .iter()
            .position(|&known| known == letter)
            .map(|at| ((at % 5) as f64, 4.0 - (at / 5) as f64))
    };
    let ((big_east, big_north), (east, north)) = (square(letters.as_bytes()[0])?, square(letters.as_bytes()[1])?);
    if !"HNOST".contains(&letters[..1])
        || ![4, 6, 8, 10].contains(&figures.len())
        || !figures.bytes().all(|byte| byte.is_ascii_digit())
    {
        return None;
    }
    let (eastings, northings) = figures.split_at(figures.len() / 2);
    let metres = |figures: &str| Some((figures.parse::<f64>().ok()? + 0.5) * 10f64.powi(5 - figures.len() as i32));
    // The grid's origin is the south-west corner of S.
    Some(Point::new(
        (big_east - 2.0) * 5e5 + east * 1e5 + metres(eastings)?,
        (big_north - 1.0) * 5e5 + north * 1e5 + metres(northings)?,
    ))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn known_summits_come_out() {
        assert_eq!(parse("NN 166 712"), Some(Point::new(216_650.0, 771_250.0)), "Ben Nevis");
        assert_eq!(parse("hu3083"), Some(Point::new(430_500.0, 1_183_500.0)), "Ronas Hill");
        assert_eq!(parse("SH 60986 54375"), Some(Point::new(260_986.5, 354_375.5)), "Snowdon");
        assert_eq!(["NI 166 712", "NN 16 712", "ZZ1234", "é1234", ""].map(parse), [None; 5]);
    }
}
