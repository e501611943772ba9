//! The normal rain of a year, at any place.

use std::{ops::RangeInclusive, sync::LazyLock};

use ndarray::Array2;
use serde::{Deserialize, Serialize};

use super::lattice::{CellNumber, Lattice};
use crate::base::{
    geo::{Bounds, Point},
    text::built_in_rows,
    units::M_PER_KM,
};

/// About the median along the Scottish trunk roads.
pub(crate) const USUAL_ANNUAL_MM: f64 = 1200.0;

/// The built-in surface was fitted within these, and is held to the normals that occur there.
const EASTINGS_KM: RangeInclusive<f64> = 0.0..=480.0;
const NORTHINGS_KM: RangeInclusive<f64> = 520.0..=1230.0;
const DRIEST_MM: f64 = 550.0;
const WETTEST_MM: f64 = 4000.0;
/// Beyond this many of its widths a bump adds nothing.
const BUMP_REACH_WIDTHS: f64 = 6.0;

/// A grid leaves the coast blank, so a place with no value takes the nearest within this.
pub(crate) const BLANK_REACH_M: f64 = 15_000.0;

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Normals {
    /// A smooth surface for Scotland, which `tools/annual_rain.py` fits to the Met Office's HadUK-Grid.
    #[default]
    BuiltIn,
    Off,
    /// Where it has nothing, the built-in surface serves.
    Given(NormalGrid),
}

impl Normals {
    pub(crate) fn annual_mm(&self, place: Point) -> Option<f64> {
        match self {
            Self::BuiltIn => built_in_mm(place),
            Self::Off => None,
            Self::Given(grid) => grid.annual_mm(place).or_else(|| built_in_mm(place)),
        }
    }
}

/// One term of the logarithm of the normal over [`USUAL_ANNUAL_MM`].
#[derive(Deserialize)]
struct Bump {
    easting_km: f64,
    northing_km: f64,
    width_km: f64,
    weight: f64,
}

static BUMPS: LazyLock<Vec<Bump>> = LazyLock::new(|| built_in_rows(include_str!("../../../../assets/annual_rain.csv")));

fn built_in_mm(place: Point) -> Option<f64> {
    let [east_km, north_km] = place.array().map(|metres| metres / M_PER_KM);
    if !EASTINGS_KM.contains(&east_km) || !NORTHINGS_KM.contains(&north_km) {
        return None;
    }
    let mut log_ratio = 0.0;
    for bump in BUMPS.iter() {
        let squared_km = (east_km - bump.easting_km).powi(2) + (north_km - bump.northing_km).powi(2);
        let squared_widths = squared_km / bump.width_km.powi(2);
        if squared_widths < BUMP_REACH_WIDTHS.powi(2) {
            log_ratio += bump.weight * (-0.5 * squared_widths).exp();
        }
    }
    Some((USUAL_ANNUAL_MM * log_ratio.exp()).clamp(DRIEST_MM, WETTEST_MM))
}

/// The part of a user's grid that lies round the roads or the gauges.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct NormalGrid {
    pub source: String,
    /// Its origin is that of the first cell.
    lattice: Lattice,
    /// By column and row. Zero is blank.
    annual_mm: Array2<u16>,
}

impl NormalGrid {
    /// The cells of `lattice` that cover `area`. `read` gives the value at each of their centres.
    pub(crate) fn read<E>(
        source: String,
        lattice: Lattice,
        area: Bounds,
        read: impl FnOnce(&[Point]) -> Result<Vec<Option<u16>>, E>,
    ) -> Result<Self, E> {
        let [west, south] = lattice.cell_at(area.south_west);
        let [east, north] = lattice.cell_at(area.north_east);
        let cells = (west..=east).flat_map(|col| (south..=north).map(move |row| [col, row]));
        let centres: Vec<Point> = cells.map(|cell| lattice.centre(cell)).collect();
        let values = read(&centres)?.into_iter().map(|mm| mm.unwrap_or(0)).collect();
        let shape = [east - west + 1, north - south + 1].map(|count| count as usize);
        Ok(Self {
            source,
            lattice: Lattice { origin: Bounds::around([centres[0]], lattice.cell_m / 2.0).south_west, ..lattice },
            annual_mm: Array2::from_shape_vec(shape, values).expect("a value for each centre"),
        })
    }

    /// Bilinear among those of the four cells round it that have a value.
    pub(crate) fn annual_mm(&self, place: Point) -> Option<f64> {
        let [east, north] = self.lattice.position(place).map(|cells| cells - 0.5);
        let [west_col, south_row] = [east, north].map(|cells| cells.floor() as i32);
        let mut sum_mm = 0.0;
        let mut weights = 0.0;
        for [right, up] in [[0, 0], [0, 1], [1, 0], [1, 1]] {
            let [col, row] = [west_col.saturating_add(right), south_row.saturating_add(up)];
            if let Some(mm) = self.in_cell([col, row]) {
                let weight = (1.0 - (east - f64::from(col)).abs()) * (1.0 - (north - f64::from(row)).abs());
                sum_mm += weight * mm;
                weights += weight;
            }
        }
        if weights > 0.0 { Some(sum_mm / weights) } else { self.nearest_mm(place) }
    }

    fn in_cell(&self, [col, row]: CellNumber) -> Option<f64> {
        let mm = *self.annual_mm.get([usize::try_from(col).ok()?, usize::try_from(row).ok()?])?;
        (mm > 0).then_some(mm.into())
    }

    fn nearest_mm(&self, place: Point) -> Option<f64> {
        let within = Bounds::around([place], BLANK_REACH_M);
        let [west, south] = self.lattice.cell_at(within.south_west);
        let [east, north] = self.lattice.cell_at(within.north_east);
        let cells = (west..=east).flat_map(|col| (south..=north).map(move |row| [col, row]));
        let known = cells.filter_map(|cell| Some((self.in_cell(cell)?, self.lattice.centre(cell).distance_m(place))));
        known.min_by(|(_, one_m), (_, other_m)| one_m.total_cmp(other_m)).map(|(mm, _)| mm)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The figures are those of HadUK-Grid's 5 km cells for 1991 to 2020.
    #[test]
    fn the_built_in_surface_knows_a_wet_glen_from_a_dry_coast_and_ends_with_scotland() {
        let at = |easting, northing| Normals::BuiltIn.annual_mm(Point::new(easting, northing));
        let rest_and_be_thankful_mm = at(222_500.0, 707_500.0).unwrap();
        assert!((rest_and_be_thankful_mm / 3266.0 - 1.0).abs() < 0.1, "{rest_and_be_thankful_mm}");
        assert!(at(367_500.0, 677_500.0).is_some_and(|dunbar_mm| (550.0..750.0).contains(&dunbar_mm)));
        assert_eq!(at(384_000.0, 398_000.0), None, "Manchester");
    }

    #[test]
    fn a_grid_is_smooth_between_its_cells_and_reaches_a_blank_coast() {
        let lattice = Lattice { origin: Point::new(1000.0, -3000.0), cell_m: 5000.0 };
        let on_land = |centre: &Point| (centre.easting < 20_000.0).then(|| (2000.0 + centre.easting / 10.0) as u16);
        let read = |centres: &[Point]| Ok::<_, ()>(centres.iter().map(on_land).collect());
        let grid = NormalGrid::read("grid".into(), lattice, Bounds::around([Point::default()], 18_000.0), read);
        let at = |easting| grid.as_ref().unwrap().annual_mm(Point::new(easting, 500.0)).map(f64::round);
        assert_eq!(
            [at(-4000.0), at(7700.0), at(27_000.0), at(45_000.0)],
            [Some(1600.0), Some(2770.0), Some(3850.0), None]
        );
    }
}
