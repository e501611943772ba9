//! Lettered Ordnance Survey references, such as NN 234 073.

use std::fmt;

use crate::base::geo::Point;

/// The letters, without I, fill a five by five square from its north-west corner.
const LETTERS: &[u8] = b"ABCDEFGHJKLMNOPQRSTUVWXYZ";
const LETTERS_A_SIDE: usize = 5;
/// The first letters that cover Great Britain.
const FIRST_LETTERS: &[u8] = b"HNOST";
/// The grid's origin is the south-west corner of S.
const ORIGIN: Square = Square { east: 2.0, north: 1.0 };
const FIRST_LETTER_M: f64 = 500_000.0;
const SECOND_LETTER_M: f64 = 100_000.0;
const TILE_M: f64 = 10_000.0;
/// An easting or northing of this many figures is in metres.
const FIGURES_TO_THE_METRE: i32 = 5;

/// Where a letter is, counted in squares from the south-west one.
struct Square {
    east: f64,
    north: f64,
}

impl Square {
    fn of(letter: u8) -> Option<Self> {
        let at = LETTERS.iter().position(|&known| known == letter)?;
        let from_top = at / LETTERS_A_SIDE;
        Some(Self { east: (at % LETTERS_A_SIDE) as f64, north: (LETTERS_A_SIDE - 1 - from_top) as f64 })
    }

    fn letter(&self) -> char {
        LETTERS[(LETTERS_A_SIDE - 1 - self.north as usize) * LETTERS_A_SIDE + self.east as usize].into()
    }
}

/// A 10 km square, such as NN16. It is counted from the south-west corner of all the lettered squares.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Tile {
    east: u8,
    north: u8,
}

impl Tile {
    /// `None` beyond the lettered squares.
    pub(crate) fn at(place: Point) -> Option<Self> {
        let number = |metres: f64, origin: f64| {
            let from_corner_m = metres + origin * FIRST_LETTER_M;
            (0.0..LETTERS_A_SIDE as f64 * FIRST_LETTER_M)
                .contains(&from_corner_m)
                .then_some((from_corner_m / TILE_M) as u8)
        };
        Some(Self { east: number(place.easting, ORIGIN.east)?, north: number(place.northing, ORIGIN.north)? })
    }

    pub(super) fn named(name: &str) -> Option<Self> {
        let [first, second, east, north] = name.chars().collect::<Vec<_>>()[..] else { return None };
        Self::at(parse(&format!("{first}{second}{east}0{north}0"))?)
    }
}

impl fmt::Display for Tile {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        // Its place among the squares of one size, within a square of the next.
        let square = |side_m: f64, within_m: f64| {
            let [east, north] =
                [self.east, self.north].map(|tiles| (f64::from(tiles) * TILE_M % within_m / side_m).floor());
            Square { east, north }
        };
        let first = square(FIRST_LETTER_M, f64::MAX).letter();
        let second = square(SECOND_LETTER_M, FIRST_LETTER_M).letter();
        let Square { east, north } = square(TILE_M, SECOND_LETTER_M);
        write!(f, "{first}{second}{east}{north}")
    }
}

/// The middle of the square that a reference of 4 to 10 figures names.
pub(super) fn parse(text: &str) -> Option<Point> {
    let text = text.replace(|c: char| c.is_whitespace() || c == ',', "").to_ascii_uppercase();
    let (letters, figures) = text.split_at_checked(2)?;
    let letters = letters.as_bytes();
    let has_figures = [4, 6, 8, 10].contains(&figures.len()) && figures.bytes().all(|byte| byte.is_ascii_digit());
    if !FIRST_LETTERS.contains(&letters[0]) || !has_figures {
        return None;
    }
    let large = Square::of(letters[0])?;
    let small = Square::of(letters[1])?;
    let (eastings, northings) = figures.split_at(figures.len() / 2);
    Some(Point::new(
        (large.east - ORIGIN.east) * FIRST_LETTER_M + small.east * SECOND_LETTER_M + middle_m(eastings)?,
        (large.north - ORIGIN.north) * FIRST_LETTER_M + small.north * SECOND_LETTER_M + middle_m(northings)?,
    ))
}

fn middle_m(figures: &str) -> Option<f64> {
    let side_m = 10f64.powi(FIGURES_TO_THE_METRE - figures.len() as i32);
    Some((figures.parse::<f64>().ok()? + 0.5) * side_m)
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

    #[test]
    fn a_tile_is_named_by_the_first_figures_of_its_places() {
        for (reference, name) in
            [("NN 166 712", "NN17"), ("hu3083", "HU38"), ("SV 000 000", "SV00"), ("TG 514 131", "TG51")]
        {
            let tile = Tile::at(parse(reference).unwrap()).unwrap();
            assert_eq!((tile.to_string().as_str(), Tile::named(&name.to_lowercase())), (name, Some(tile)));
        }
    }
}
