//! Each link's worst stretch, and the worst place on that.

use serde::{Deserialize, Serialize};

use super::carried::{Brief, OngoingDisruptions};
use crate::{
    base::numeric::{chance_of_any, round_to, significant},
    model::{
        hazards::{outlook::LEAST_NAMED_CHANCE, rain::LinkRain},
        incidents::cause::RainCause,
        network::{
            places::name_of,
            stretches::{STRETCH_KM, Worst},
        },
        rain::{TWO_DAYS_H, WINDOWS_H, field::Field, rarity},
        roads::PreparedRoads,
    },
};

/// What is carried for each segment is good to no more.
const CHANCE_DIGITS: i32 = 3;
const RARITY_DIGITS: i32 = 2;
const RAIN_DECIMALS: i32 = 1;

/// The kilometre that adds most to a link's worst stretch.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct WorstPlace {
    pub near: String,
    pub easting: f64,
    pub northing: f64,
    /// The likelier there.
    pub cause: RainCause,
    /// The total that drives that cause.
    pub window_h: usize,
    pub rain_mm: f64,
    /// How often the place has as much. It is null without an annual normal.
    pub days_a_year: Option<f64>,
}

pub(super) struct WorstStretch {
    pub probability: f64,
    /// `None` if there is no chance to speak of.
    pub place: Option<WorstPlace>,
}

/// For each link that has data.
pub(super) fn on_links(
    roads: &PreparedRoads,
    field: &Field,
    rain: &[Option<LinkRain>],
    ongoing: &OngoingDisruptions,
) -> Vec<Option<WorstStretch>> {
    let where_known = field.iter().zip(&ongoing.per_km);
    let per_km: Vec<_> =
        where_known.map(|(place, now)| place.is_some().then(|| now.map(Brief::value).total())).collect();
    let place_at = |segment: usize, rain: &LinkRain| {
        let place = field[segment].as_ref()?;
        let cause = ongoing.per_km[segment].map(Brief::value).likelier();
        let (window_h, total) = match cause {
            RainCause::Landslide => (TWO_DAYS_H, place.two_days),
            RainCause::Flood => {
                WINDOWS_H.into_iter().zip(place.totals).find(|&(window_h, _)| window_h == rain.driving_window_h)?
            }
        };
        let days_a_year =
            roads.localities[segment].annual_mm.and_then(|mm| rarity::days_a_year(window_h, total.mean_mm, mm));
        let middle = roads.segments.middles[segment];
        Some(WorstPlace {
            near: name_of(middle),
            easting: middle.easting.round(),
            northing: middle.northing.round(),
            cause,
            window_h,
            rain_mm: round_to(total.mean_mm, RAIN_DECIMALS),
            days_a_year: days_a_year.map(|days| significant(days, RARITY_DIGITS)),
        })
    };
    let of_link = |(worst, rain): (Option<Worst>, &Option<LinkRain>)| {
        let (Worst { per_km, segment }, rain) = worst.zip(rain.as_ref())?;
        let probability = significant(chance_of_any(STRETCH_KM * per_km), CHANCE_DIGITS);
        let place = if probability >= LEAST_NAMED_CHANCE { place_at(segment, rain) } else { None };
        Some(WorstStretch { probability, place })
    };
    roads.stretches.worst(&roads.segments, &per_km).into_iter().zip(rain).map(of_link).collect()
}
