//! Temperatures, gusts and forecast rain, from Open-Meteo or from a table.

pub(crate) mod daily;
pub(crate) mod open_meteo;
pub(crate) mod table;

use std::collections::BTreeMap;

use crate::{hazards::weather::WeatherPoint, time::Hour};

pub(crate) type WeatherHours = BTreeMap<Hour, Vec<WeatherPoint>>;

// A value outside these is a fault, or is in another unit.
const CELSIUS: std::ops::RangeInclusive<f64> = -70.0..=55.0;
pub(super) const GUST_MS: std::ops::RangeInclusive<f64> = 0.0..=120.0;
const RAIN_MM: std::ops::RangeInclusive<f64> = 0.0..=300.0;
