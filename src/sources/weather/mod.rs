//! Temperatures, gusts and forecast rain, from Open-Meteo or from a table.

mod gathered;
pub(crate) mod open_meteo;
pub(crate) mod table;

use std::{collections::BTreeMap, ops::RangeInclusive};

use crate::{base::time::Hour, model::weather::WeatherPoint};

pub(crate) type WeatherHours = BTreeMap<Hour, Vec<WeatherPoint>>;

// A value outside these is a fault, or is in another unit.
pub(crate) const CELSIUS: RangeInclusive<f64> = -70.0..=55.0;
pub(crate) const GUST_MS: RangeInclusive<f64> = 0.0..=120.0;
const ALTITUDE_M: RangeInclusive<f64> = -100.0..=2000.0;
const RAIN_MM: RangeInclusive<f64> = 0.0..=300.0;
