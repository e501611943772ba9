//! Weather for a replay.

use std::{collections::HashMap, ops::RangeInclusive, path::Path};

use anyhow::{Context, Result, ensure};

use super::{ALTITUDE_M, CELSIUS, GUST_MS, RAIN_MM, WeatherHours, gathered::Gathered};
use crate::{
    base::{geo::Point, time::Hour, words::count},
    model::weather::WeatherPoint,
    sources::{
        account::{Kind, Reader},
        files::Source,
        places::{ALTITUDE, EASTING, LATITUDE, LONGITUDE, NORTHING, Where},
        table::{Column, Row, TIME, Table, When, plain_number},
        units::{HEIGHT, Quantity, RAINFALL, TEMPERATURE, WIND_SPEED},
    },
};

const SURFACE: Column<'static> =
    &["temperature_2m", "temperature_2m_c", "t2m", "temperature", "air_temperature", "air_temp", "temp"];
const ALOFT: Column<'static> = &["temperature_1000m", "temperature_1000m_c", "t1000m"];
const PRECIPITATION: Column<'static> =
    &["precipitation_mm", "precipitation", "precip_mm", "precip", "rain_mm", "rainfall", "rain"];
#[rustfmt::skip]
pub(crate) const GUST: Column<'static> = &[
    "gust_ms", "gust_m_s", "wind_gust_ms", "wind_gusts_10m_ms", "gust", "gusts", "wind_gust", "wind_gusts",
    "wind_gusts_10m", "wind_gust_10m", "gust_speed", "wind_gust_speed", "max_gust", "max_gust_speed", "peak_gust",
];
/// Open-Meteo numbers its places so, when a file has several.
const LOCATION: Column<'static> = &["location_id"];

/// What loggers write for no value.
const SENTINELS: [f64; 8] = [-99.0, -99.9, -999.0, -999.9, -9999.0, 999.0, 999.9, 9999.0];
/// If more than one number in a column, and more than this share, cannot be true, the unit is in doubt.
const MOST_IMPOSSIBLE_SHARE: f64 = 0.01;

/// One column of weather, and how its cells have turned out.
struct Measure {
    column: usize,
    possible: RangeInclusive<f64>,
    unit: &'static str,
    sound: usize,
    impossible: usize,
    first_fault: Option<String>,
}

impl Measure {
    fn new(column: usize, quantity: &Quantity, possible: RangeInclusive<f64>) -> Self {
        Self { column, possible, unit: quantity.own().name, sound: 0, impossible: 0, first_fault: None }
    }

    fn read(&mut self, row: &Row<'_>) -> Result<Option<f64>> {
        let read = match row.number(self.column) {
            Ok(Some(value)) if !self.possible.contains(&value) => {
                let is_sentinel = plain_number(row.raw(self.column)).is_some_and(|given| SENTINELS.contains(&given));
                self.impossible += usize::from(!is_sentinel);
                Err(row.bad(self.column, &format!("is not a possible value in {}", self.unit)))
            }
            read => read,
        };
        match &read {
            Ok(value) => self.sound += usize::from(value.is_some()),
            Err(fault) => drop(self.first_fault.get_or_insert_with(|| fault.to_string())),
        }
        row.spare(self.column, read)
    }

    fn is_in_another_unit(&self) -> bool {
        self.impossible > 1 && self.impossible as f64 > MOST_IMPOSSIBLE_SHARE * self.sound as f64
    }
}

/// A place, and the height that its temperature is for.
type Spot = (Point, Option<f64>);

enum Places {
    InRows(Where),
    /// Listed above the header: the only one, or each by the number in this column.
    Above(HashMap<String, Spot>, Option<usize>),
}

impl Places {
    fn of(table: &Table) -> Result<Self> {
        let above = |names| {
            Some(table.noted_under(names)).filter(|all| !all.is_empty()).or(table.noted(names).map(|one| vec![one]))
        };
        let in_rows = Where::of(table);
        let (Err(_), Some(latitudes), Some(longitudes)) = (&in_rows, above(LATITUDE), above(LONGITUDE)) else {
            return in_rows.map(Self::InRows);
        };
        let numbered_in = table.find(LOCATION);
        ensure!(latitudes.len() == 1 || numbered_in.is_some(), table.lacks("a column \"location_id\" for its places"));
        let (ids, heights) = (table.noted_under(LOCATION), above(ALTITUDE).unwrap_or_default());
        let mut spots = HashMap::new();
        for (at, (latitude, longitude)) in latitudes.into_iter().zip(longitudes).enumerate() {
            let place =
                plain_number(latitude).zip(plain_number(longitude)).and_then(|(y, x)| Point::from_degrees(y, x));
            let place =
                place.with_context(|| format!("{table}: {latitude:?}, {longitude:?} is not a place in Britain"))?;
            let id = ids.get(at).filter(|_| numbered_in.is_some()).copied().unwrap_or_default();
            spots.insert(id.to_owned(), (place, heights.get(at).and_then(|height| plain_number(height))));
        }
        table
            .page
            .remark(Kind::Declared, format!("the weather is for {} above the header", count(spots.len(), "place")));
        Ok(Self::Above(spots, numbered_in))
    }

    fn read(&self, row: &Row<'_>) -> Result<Spot> {
        match self {
            Self::InRows(place) => Ok((place.needed_on_the_grid(row)?, None)),
            Self::Above(spots, column) => {
                let spot = spots.get(row.id(*column).unwrap_or_default());
                spot.copied().ok_or_else(|| row.fault("its location_id is not among those above the header"))
            }
        }
    }
}

struct Columns {
    when: When,
    places: Places,
    altitude: Option<usize>,
    /// The gust, the temperatures at 2 m and aloft, and the precipitation.
    measures: [Option<Measure>; 4],
}

impl Columns {
    fn of(table: &Table) -> Result<Self> {
        let when = When::of(table)?;
        let places = Places::of(table)?;
        let measure = |names, quantity, possible| {
            anyhow::Ok(table.find_in(names, quantity)?.map(|column| Measure::new(column, quantity, possible)))
        };
        let measures = [
            measure(GUST, &WIND_SPEED, GUST_MS)?,
            measure(SURFACE, &TEMPERATURE, CELSIUS)?,
            measure(ALOFT, &TEMPERATURE, CELSIUS)?,
            table.find_spare_in(PRECIPITATION, &RAINFALL).map(|column| Measure::new(column, &RAINFALL, RAIN_MM)),
        ];
        let needed = "one of temperature_2m, temperature_1000m, gust_ms and precipitation_mm";
        ensure!(measures.iter().any(Option::is_some), table.lacks(needed));
        if let [None, ..] = measures
            && let Some(title) = table.title_with("gust")
        {
            tracing::warn!("{table}: column {title} is not read; if it has the gusts, head it gust_ms or gust_mph");
        }
        Ok(Self { when, places, altitude: table.find_spare_in(ALTITUDE, &HEIGHT), measures })
    }

    fn point(&mut self, row: &Row<'_>) -> Result<WeatherPoint> {
        let (place, listed_altitude_m) = self.places.read(row)?;
        let mut values = [None; 4];
        for (value, measure) in values.iter_mut().zip(&mut self.measures) {
            *value = measure.as_mut().map(|measure| measure.read(row)).transpose()?.flatten();
        }
        let [gust_ms, surface_c, aloft_c, rain_mm] = values;
        let altitude_m = row.spare_number(self.altitude)?.or(listed_altitude_m);
        if altitude_m.is_some_and(|height_m| !ALTITUDE_M.contains(&height_m)) {
            row.tally(Kind::LeftOut, "an altitude that no road in Britain has");
        }
        let altitude_m = altitude_m.filter(|height_m| ALTITUDE_M.contains(height_m));
        Ok(WeatherPoint { place, surface_c, aloft_c, gust_ms, rain_mm, altitude_m })
    }

    /// A few odd cells cost only themselves. Many impossible ones, or nothing but odd ones, cost the file.
    fn check_what_was_read(&self) -> Result<()> {
        let measures = || self.measures.iter().flatten();
        let has_nothing = measures().all(|measure| measure.sound == 0);
        for measure in measures() {
            let Some(fault) = &measure.first_fault else { continue };
            ensure!(!has_nothing && !measure.is_in_another_unit(), "{fault}");
            tracing::warn!("{fault}, so the weather there is unknown");
        }
        Ok(())
    }
}

/// A row belongs to the hour that its time ends or falls in.
pub(crate) fn read(path: &Path, wanted: RangeInclusive<Hour>, reader: &Reader) -> Result<WeatherHours> {
    let names = [TIME, EASTING, NORTHING, LATITUDE, LONGITUDE, SURFACE, ALOFT, GUST, PRECIPITATION];
    let mut gathered = Gathered::default();
    for (table, mut columns) in Table::open_all(&Source::file(path)?, &names, reader, Columns::of)? {
        for row in table.rows()? {
            let row = row?;
            let time = row.utc(columns.when)?;
            let point = columns.point(&row)?;
            if wanted.contains(&Hour::of_total_ending(time)) && gathered.add(time, point) {
                row.tally(
                    Kind::Assumed,
                    "an hour of several rows has their highest gust, all their rain, and their last temperature",
                );
            }
        }
        columns.check_what_was_read()?;
    }
    Ok(gathered.into_hours())
}
