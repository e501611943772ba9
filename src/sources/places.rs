//! Places in tables, and the tables that are lists of places.

use std::{collections::HashMap, path::Path};

use anyhow::{Result, ensure};

use super::{
    files::Source,
    table::{Column, Row, Table},
};
use crate::{
    base::{
        geo::{BEYOND_ANY_GRID_M, Point},
        limits,
    },
    model::{network::places::Place, rain::observations::Station},
};

pub(crate) const EASTING: Column<'static> =
    &["easting", "eastings", "easting_m", "station_carteasting", "os_easting", "x", "x_m", "east"];
pub(crate) const NORTHING: Column<'static> =
    &["northing", "northings", "northing_m", "station_cartnorthing", "os_northing", "y", "y_m", "north"];
pub(crate) const LATITUDE: Column<'static> = &["latitude", "lat", "station_latitude"];
pub(crate) const LONGITUDE: Column<'static> = &["longitude", "lon", "long", "lng", "station_longitude"];
pub(crate) const ALTITUDE: Column<'static> =
    &["altitude", "altitude_m", "elevation", "elevation_m", "height", "height_m", "alt"];
pub(crate) const STATION: Column<'static> =
    &["station", "station_no", "station_number", "no", "gauge", "gauge_id", "station_id", "site", "id"];
const NAME: Column<'static> = &["name", "station_name", "hospital", "facility"];

/// The pairs of columns that a table gives its places in.
#[derive(Clone, Copy)]
pub(crate) struct Where {
    /// Easting and northing.
    pub metres: Option<(usize, usize)>,
    /// Latitude and longitude.
    pub degrees: Option<(usize, usize)>,
}

impl Where {
    pub(crate) fn of(table: &Table) -> Result<Self> {
        let found = Self {
            metres: table.find(EASTING).zip(table.find(NORTHING)),
            degrees: table.find(LATITUDE).zip(table.find(LONGITUDE)),
        };
        ensure!(found.has_columns(), table.lacks("easting and northing, or latitude and longitude"));
        Ok(found)
    }

    pub(super) fn has_columns(&self) -> bool {
        self.metres.is_some() || self.degrees.is_some()
    }

    /// `None` if the row gives no place.
    pub(crate) fn read(&self, row: &Row<'_>) -> Result<Option<Point>> {
        if let Some((easting, northing)) = both_numbers(row, self.metres)? {
            if easting.abs().max(northing.abs()) >= BEYOND_ANY_GRID_M {
                return Err(row.fault(format!("{easting}, {northing} is not a position in metres")));
            }
            return Ok(Some(Point::new(easting, northing)));
        }
        let Some((latitude, longitude)) = both_numbers(row, self.degrees)? else {
            return Ok(None);
        };
        let hint = if Point::from_degrees(longitude, latitude).is_some() { "; are the two swapped?" } else { "" };
        let outside =
            || row.fault(format!("latitude {latitude}, longitude {longitude} is far outside the National Grid{hint}"));
        Point::from_degrees(latitude, longitude).map(Some).ok_or_else(outside)
    }

    pub(crate) fn needed(&self, row: &Row<'_>) -> Result<Point> {
        self.read(row)?.ok_or_else(|| row.fault("the place is missing"))
    }
}

fn both_numbers(row: &Row<'_>, columns: Option<(usize, usize)>) -> Result<Option<(f64, f64)>> {
    let Some((first, second)) = columns else { return Ok(None) };
    Ok(row.number(first)?.zip(row.number(second)?))
}

const DEGREES_HINT: &str = "the positions look like degrees; name those columns latitude and longitude";

fn looks_like_degrees(place: Point) -> bool {
    place.easting.abs() <= 180.0 && place.northing.abs() <= 90.0
}

/// The stations in the order of the file. One that is listed twice at one place counts once.
pub(crate) fn stations(path: &Path) -> Result<Vec<Station>> {
    let source = Source::file(path)?;
    let table = Table::open(&source, &[STATION, EASTING, NORTHING, LATITUDE, LONGITUDE, NAME])?;
    let id = table.require(STATION)?;
    let place = Where::of(&table)?;
    let name = table.find(NAME);
    let altitude = table.find(ALTITUDE);
    let mut stations = Vec::new();
    let mut seen = HashMap::new();
    for row in table.rows()? {
        let row = row?;
        let id = row.needed(id, row.id(id))?.to_owned();
        let Some(place) = place.read(&row)? else {
            tracing::warn!("{}", row.fault(format!("station {id:?} has no position, and is left out")));
            continue;
        };
        match seen.insert(id.clone(), (place, row.line)) {
            None => stations.push(Station {
                name: row.text(name).unwrap_or(&id).to_owned(),
                id,
                place,
                altitude_m: row.number(altitude)?,
            }),
            Some((earlier, _)) if earlier == place => {}
            Some((_, line)) => {
                return Err(row.fault(format!("station {id:?} is also on line {line}, at another place")));
            }
        }
        ensure!(stations.len() <= limits::STATIONS, "{source} has more than {} stations", limits::STATIONS);
    }
    ensure!(!stations.is_empty(), "{source} has no stations");
    ensure!(
        stations.len() < 2 || !stations.iter().all(|station| looks_like_degrees(station.place)),
        "{source}: {DEGREES_HINT}"
    );
    Ok(stations)
}

pub(crate) fn facilities(path: &Path) -> Result<Vec<Place>> {
    let table = Table::open(&Source::file(path)?, &[NAME, EASTING, NORTHING, LATITUDE, LONGITUDE])?;
    let place = Where::of(&table)?;
    let name = table.find(NAME);
    let read = |row: Row<'_>| {
        Ok(Place {
            place: place.needed(&row)?,
            name: row.text(name).map_or_else(|| format!("Facility on line {}", row.line), str::to_owned),
        })
    };
    let places: Vec<Place> = table.rows()?.map(|row| read(row?)).collect::<Result<_>>()?;
    ensure!(
        places.is_empty() || !places.iter().all(|facility| looks_like_degrees(facility.place)),
        "{}: {DEGREES_HINT}",
        path.display()
    );
    Ok(places)
}
