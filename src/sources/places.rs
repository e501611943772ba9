//! Places in tables, and the tables that are lists of places.

use std::{collections::HashMap, ops::RangeInclusive, path::Path};

use anyhow::{Result, bail, ensure};

use super::{
    account::{Kind, Reader},
    files::Source,
    table::{Column, Row, Table},
    units::{DEGREES, GRID_POSITION, HEIGHT},
};
use crate::{
    base::{
        geo::{BEYOND_ANY_GRID_M, Point},
        limits,
        text::{key, quoted},
        units::M_PER_KM,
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
pub(crate) const STATION: Column<'static> = &[
    "station",
    "station_no",
    "station_number",
    "no",
    "gauge",
    "gauge_id",
    "station_id",
    "src_id",
    "station_reference",
    "site",
    "id",
];
const NAME: Column<'static> = &["name", "station_name", "hospital", "facility"];

/// The pairs of columns that a table gives its places in.
#[derive(Clone, Copy)]
pub(crate) struct Where {
    /// Easting and northing.
    metres: Option<(usize, usize)>,
    /// Latitude and longitude.
    degrees: Option<(usize, usize)>,
    /// The name of the system that the metres are in.
    system: Option<usize>,
}

const SYSTEM: Column<'static> = &["crs", "srs", "srid", "epsg", "coordinate_system", "projection", "datum"];
/// The [`key`] of the name of a system that can be read has one of these.
const OUR_SYSTEMS: [&str; 10] =
    ["27700", "7405", "bng", "osgb", "nationalgrid", "4326", "4258", "wgs84", "etrs89", "crs84"];
/// These have a datum of ours in their names too.
const OTHER_SYSTEMS: [&str; 4] = ["utm", "mercator", "irish", "laea"];
/// Eastings and northings on the National Grid, with a wide margin.
const EASTINGS_M: RangeInclusive<f64> = -200_000.0..=900_000.0;
const NORTHINGS_M: RangeInclusive<f64> = -200_000.0..=1_400_000.0;
const BRITISH_LONGITUDES: RangeInclusive<f64> = -9.0..=2.0;
const BRITISH_LATITUDES: RangeInclusive<f64> = 49.0..=61.0;
const DEGREES_HINT: &str = "the positions look like degrees; name those columns latitude and longitude";

impl Where {
    pub(crate) fn of(table: &Table) -> Result<Self> {
        let found = Self::if_any(table, <[_]>::to_vec)?;
        ensure!(found.has_columns(), table.lacks("easting and northing, or latitude and longitude"));
        Ok(found)
    }

    /// `names_of` gives the names that a column goes by in this table.
    pub(crate) fn if_any<'a>(table: &Table, names_of: impl Fn(Column<'static>) -> Vec<&'a str>) -> Result<Self> {
        let pair = |first, second, quantity| -> Result<_> {
            let (first, second) = (names_of(first), names_of(second));
            if !table.has(&first) || !table.has(&second) {
                return Ok(None);
            }
            Ok(table.find_in(&first, quantity)?.zip(table.find_in(&second, quantity)?))
        };
        let (metres, degrees) = match (pair(EASTING, NORTHING, &GRID_POSITION), pair(LATITUDE, LONGITUDE, &DEGREES)?) {
            (Err(_), Some(degrees)) => (None, Some(degrees)),
            (metres, degrees) => (metres?, degrees),
        };
        if let Some(system) = table.noted(SYSTEM).filter(|system| degrees.is_none() && !is_our_system(system)) {
            bail!(table.fault(other_system(system)));
        }
        Ok(Self { metres, degrees, system: metres.and_then(|_| table.find(SYSTEM)) })
    }

    pub(crate) fn first_column(&self) -> Option<usize> {
        self.metres.or(self.degrees).map(|(first, _)| first)
    }

    pub(crate) fn has_columns(&self) -> bool {
        self.metres.is_some() || self.degrees.is_some()
    }

    /// `None` if the row gives no place. The metres are used, unless they are plainly not those of the National Grid
    /// and there are degrees.
    pub(crate) fn read(&self, row: &Row<'_>) -> Result<Option<Point>> {
        let in_metres = self.in_metres(row);
        if matches!(in_metres, Ok(Some(place)) if is_on_the_grid(place)) {
            return in_metres;
        }
        let Some(place) = self.in_degrees(row)? else { return in_metres };
        if !matches!(in_metres, Ok(None)) {
            row.tally(
                Kind::Assumed,
                "the latitude and longitude are right, as the other pair is off the National Grid",
            );
        }
        Ok(Some(place))
    }

    fn in_metres(&self, row: &Row<'_>) -> Result<Option<Point>> {
        let Some((easting, northing)) = both_numbers(row, self.metres)? else { return Ok(None) };
        if let Some(system) = row.text(self.system).filter(|system| !is_our_system(system)) {
            bail!(row.fault(other_system(system)));
        }
        if easting.abs().max(northing.abs()) >= BEYOND_ANY_GRID_M {
            bail!(row.fault(format!("{easting}, {northing} is not a position in metres")));
        }
        ensure!(!are_british_degrees(easting, northing), row.fault(DEGREES_HINT));
        ensure!(!are_british_degrees(northing, easting), row.fault(DEGREES_HINT));
        Ok(Some(Point::new(easting, northing)))
    }

    fn in_degrees(&self, row: &Row<'_>) -> Result<Option<Point>> {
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

    /// For a place that is of use only beside the roads. Kriging alone can work on any flat map.
    pub(crate) fn needed_on_the_grid(&self, row: &Row<'_>) -> Result<Point> {
        let place = self.needed(row)?;
        ensure!(self.degrees.is_some() || is_on_the_grid(place), row.fault(off_the_grid(place)));
        Ok(place)
    }
}

fn both_numbers(row: &Row<'_>, columns: Option<(usize, usize)>) -> Result<Option<(f64, f64)>> {
    let Some((first, second)) = columns else { return Ok(None) };
    Ok(row.number(first)?.zip(row.number(second)?))
}

fn is_our_system(name: &str) -> bool {
    let name = key(name);
    OUR_SYSTEMS.iter().any(|part| name.contains(part)) && !OTHER_SYSTEMS.iter().any(|part| name.contains(part))
}

fn other_system(name: &str) -> String {
    format!("the coordinate system is {}; give British National Grid metres, or latitude and longitude", quoted(name))
}

fn off_the_grid(place: Point) -> String {
    if looks_like_degrees(place) {
        return DEGREES_HINT.to_owned();
    }
    format!("{:.0}, {:.0} is off the National Grid; is it in another coordinate system?", place.easting, place.northing)
}

fn is_on_the_grid(place: Point) -> bool {
    EASTINGS_M.contains(&place.easting) && NORTHINGS_M.contains(&place.northing) && !looks_like_degrees(place)
}

/// In metres, it would be in the sea beyond Scilly.
fn could_be_kilometres(place: Point) -> bool {
    is_on_the_grid(Point::new(place.easting * M_PER_KM, place.northing * M_PER_KM))
}

fn looks_like_degrees(place: Point) -> bool {
    place.easting.abs() <= 180.0 && place.northing.abs() <= 90.0
}

/// Whole numbers from zero up could be metres on a small map of a user's own.
fn are_british_degrees(x: f64, y: f64) -> bool {
    BRITISH_LONGITUDES.contains(&x)
        && BRITISH_LATITUDES.contains(&y)
        && (x < 0.0 || x.fract() != 0.0 || y.fract() != 0.0)
}

struct StationColumns {
    id: usize,
    place: Where,
    name: Option<usize>,
    altitude: Option<usize>,
}

impl StationColumns {
    fn of(table: &Table) -> Result<Self> {
        Ok(Self {
            id: table.require(STATION)?,
            place: Where::of(table)?,
            name: table.find(NAME),
            altitude: table.find_spare_in(ALTITUDE, &HEIGHT),
        })
    }

    /// `None` if it has no position.
    fn read(&self, row: &Row<'_>) -> Result<Option<Station>> {
        let id = row.needed(self.id, row.id(self.id))?.to_owned();
        let Some(place) = self.place.read(row)? else {
            tracing::warn!("{}", row.fault(format!("station {id:?} has no position, and is left out")));
            row.tally(Kind::LeftOut, "a station with no position");
            return Ok(None);
        };
        if !is_on_the_grid(place) && self.place.degrees.is_none() {
            row.tally(Kind::Assumed, "a position that is off the National Grid is in metres all the same");
        } else if could_be_kilometres(place) {
            row.tally(Kind::Assumed, "a position that is small enough to be in kilometres is in metres all the same");
        }
        let name = row.text(self.name).unwrap_or(&id).to_owned();
        Ok(Some(Station { name, id, place, altitude_m: row.spare_number(self.altitude)? }))
    }
}

/// The stations in the order of the file. One that is listed twice at one place counts once.
pub(crate) fn stations(path: &Path, reader: &Reader) -> Result<Vec<Station>> {
    let source = Source::file(path)?;
    let wanted = [STATION, EASTING, NORTHING, LATITUDE, LONGITUDE, NAME];
    let mut stations = Vec::new();
    let mut seen = HashMap::new();
    for (table, columns) in Table::open_all(&source, &wanted, reader, StationColumns::of)? {
        for row in table.rows()? {
            let row = row?;
            let Some(station) = columns.read(&row)? else { continue };
            match seen.insert(station.id.clone(), (station.place, row.line)) {
                None => stations.push(station),
                Some((earlier, _)) if earlier == station.place => {}
                Some((_, line)) => {
                    bail!(row.fault(format!("station {:?} is also on line {line}, at another place", station.id)));
                }
            }
            ensure!(stations.len() <= limits::STATIONS, "{source} has more than {} stations", limits::STATIONS);
        }
    }
    ensure!(!stations.is_empty(), "{source} has no stations");
    ensure!(
        stations.len() < 2 || !stations.iter().all(|station| looks_like_degrees(station.place)),
        "{source}: {DEGREES_HINT}"
    );
    Ok(stations)
}

pub(crate) fn facilities(path: &Path, reader: &Reader) -> Result<Vec<Place>> {
    let wanted = [NAME, EASTING, NORTHING, LATITUDE, LONGITUDE];
    let table = Table::open(&Source::file(path)?, &wanted, reader)?;
    let place = Where::of(&table)?;
    let name = table.find(NAME);
    let read = |row: Row<'_>| {
        Ok(Place {
            place: place.needed_on_the_grid(&row)?,
            name: row.text(name).map_or_else(|| format!("Facility on line {}", row.line), str::to_owned),
        })
    };
    table.rows()?.map(|row| read(row?)).collect()
}
