//! A user's grid of the normal rain of a year.

use std::{ops::RangeInclusive, path::Path};

use anyhow::{Result, ensure};

use super::{Cell, Grid};
use crate::{
    base::{
        geo::{Bounds, Point},
        numeric::quantile,
    },
    model::network::ground::normals::NormalGrid,
    sources::{account::Reader, units::YEARLY_RAINFALL},
};

/// It is kept for this far round the places, since the gauges out there bear on their rain.
const MARGIN_M: f64 = 100_000.0;
/// The climate is smooth enough that finer cells add nothing.
const FINEST_M: f64 = 1000.0;
const MOST_CELLS: f64 = 1_000_000.0;
/// A monthly or daily mean falls below this.
const BELIEVABLE_MM: RangeInclusive<f32> = 300.0..=12_000.0;

/// The part of it that lies round `places`.
pub(crate) fn read(path: &Path, places: &[Point], reader: &Reader) -> Result<NormalGrid> {
    let grid = Grid::open(path, reader)?.measuring(&YEARLY_RAINFALL)?;
    grid.must_meet(places)?;
    let area = Bounds::around(places.iter().copied(), MARGIN_M);
    let least_cell_m = FINEST_M.max((area.width_m() * area.height_m() / MOST_CELLS).sqrt());
    let read = |centres: &[Point]| {
        let cells = grid.cells(centres)?;
        // Some grids fill the sea with zeros, and mix those into the coast.
        let mut on_land: Vec<f64> =
            cells.iter().filter_map(|cell| cell.value()).filter(|&mm| mm != 0.0).map(f64::from).collect();
        let median_mm = quantile(&mut on_land, 0.5) as f32;
        ensure!(
            on_land.is_empty() || BELIEVABLE_MM.contains(&median_mm),
            "{}: its middle value is {median_mm}, and a year's rain is from {} to {} mm; is it in another unit, or \
             for a month or a day?",
            grid.source,
            BELIEVABLE_MM.start(),
            BELIEVABLE_MM.end()
        );
        let in_mm = |cell: Cell| cell.value().filter(|mm| BELIEVABLE_MM.contains(mm)).map(|mm| mm.round() as u16);
        Ok(cells.into_iter().map(in_mm).collect())
    };
    let lattice = grid.lattice().no_finer_than(least_cell_m);
    let normals = NormalGrid::read(grid.source.file_name().to_owned(), lattice, area, read)?;
    let has_any = places.iter().any(|&place| normals.annual_mm(place).is_some());
    ensure!(has_any, "{}: it has no value at any of the roads or gauges", grid.source);
    Ok(normals)
}
