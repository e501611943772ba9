//! Freezing rain, after Ashrafi et al.: rain that falls from air at or above 0 °C at 1,000 m into air below it at 2 m.
//!
//! The chance at a spot is that of rain, times that of both temperatures being so. The forecast's errors are assumed.
//! Freezing rain is taken always to disrupt, and only in the hour that it falls, since gritting and the road's own
//! temperature are not known.

use serde::Deserialize;

use super::{Condition, Finding, Hazard, HazardInputs, Judgement, Lack, Metric};
use crate::{
    base::numeric::{normal_cdf, normal_pdf, round_to},
    model::{
        levels::Level,
        rain::{
            distribution::Rain,
            field::{CodedRain, Field},
        },
        roads::PreparedRoads,
    },
};

pub(super) const RESTS_ON: &str = "a forecast";
pub(super) const METRIC: Metric = Metric {
    name: "link_temperature_celsius",
    help: "The lowest forecast temperature at 2 m along the link.",
    divisor: 1.0,
};

// The assumed standard deviations of the forecast's errors.
const SURFACE_ERROR_C: f64 = 1.0;
const ALOFT_ERROR_C: f64 = 1.5;
/// The correlation of the two: a forecast that is too warm at the ground is mostly too warm aloft.
const ERROR_CORRELATION: f64 = 0.7;
/// The error that they share is summed over this many steps to either side, of so many standard deviations each.
const ERROR_STEPS: i32 = 20;
const ERROR_STEP: f64 = 0.3;
/// This many standard deviations from freezing, there is no chance to speak of.
const OUT_OF_REACH: f64 = 5.0;
/// Less than this in an hour is not rain.
const WET_MM: f64 = 0.1;
const CHANCE_DECIMALS: i32 = 6;

/// It has no settings of its own: its levels come from the thresholds in `[alerts]`.
#[derive(Clone, Debug, Default, PartialEq, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Ice {}

/// Freezing rain at one spot.
#[derive(Clone, Copy)]
struct Freezing {
    chance: f64,
    surface_c: f64,
    aloft_c: f64,
}

/// The length of road in a region that has rain data, and the part of it that is wet.
#[derive(Clone, Copy, Default)]
struct Wetness {
    known_km: f64,
    wet_km: f64,
}

pub(crate) fn occurs(rain: bool, aloft_c: f64, surface_c: f64) -> bool {
    rain && aloft_c >= 0.0 && surface_c < 0.0
}

/// The chance that none of the regions that a link crosses has it, if they are independent, as the paper takes them.
pub(crate) fn reliability(region_chances: impl IntoIterator<Item = f64>) -> f64 {
    region_chances.into_iter().map(|chance| 1.0 - chance).product()
}

/// The chance that it is truly below freezing at the ground and not aloft, given these forecasts.
fn chance_of_freezing(surface_c: f64, aloft_c: f64) -> f64 {
    let cold_below = -surface_c / SURFACE_ERROR_C;
    let warm_above = aloft_c / ALOFT_ERROR_C;
    if cold_below.min(warm_above) < -OUT_OF_REACH {
        return 0.0;
    }
    let (shared_sd, own_sd) = (ERROR_CORRELATION.sqrt(), (1.0 - ERROR_CORRELATION).sqrt());
    let if_warmer_by = |step: i32| {
        let z = f64::from(step) * ERROR_STEP;
        let both =
            normal_cdf((cold_below - shared_sd * z) / own_sd) * normal_cdf((warm_above + shared_sd * z) / own_sd);
        both * normal_pdf(z) * ERROR_STEP
    };
    (-ERROR_STEPS..=ERROR_STEPS).map(if_warmer_by).sum()
}

impl Hazard for Ice {
    fn assess(&self, now: &HazardInputs<'_>) -> Judgement {
        let Some(weather) = now.weather else {
            return Judgement::stateless(vec![Err(Lack::Temperatures); now.roads.network.links.len()]);
        };
        let roadside = now.roads.roadside();
        let (wet_chances, if_unknown): (Vec<Option<f64>>, _) = match now.field {
            Some(field) => {
                let by_region = wet_shares(now.roads, field);
                (roadside.regions.iter().map(|&region| by_region[region]).collect(), Lack::Rain)
            }
            None => {
                let forecast_mm = weather.at(roadside.places(), |point| point.rain_mm).into_iter();
                (forecast_mm.map(|mm| Some(f64::from(mm? >= WET_MM))).collect(), Lack::Precipitation)
            }
        };
        let surface = weather.surface_c(&roadside.spots);
        let aloft = weather.at(roadside.places(), |point| point.aloft_c);
        let at_spot = |spot: usize| {
            let (surface_c, aloft_c, wet) = (surface[spot]?, aloft[spot]?, wet_chances[spot]?);
            let chance = if wet > 0.0 { wet * chance_of_freezing(surface_c, aloft_c) } else { 0.0 };
            Some(Freezing { chance, surface_c, aloft_c })
        };
        let freezing = Vec::from_iter((0..roadside.spots.len()).map(at_spot));
        let links = roadside.along_links(&freezing).zip(roadside.along_links(&wet_chances)).map(|(freezing, rain)| {
            // Lost rain has an alert of its own, and so is named before any lack of the forecast.
            let lack = if rain.is_some() { Lack::Temperatures } else { if_unknown };
            freezing.as_deref().and_then(finding).ok_or(lack)
        });
        Judgement::stateless(links.collect())
    }
}

/// Rounded as it is stored, so that a backtest gives the very chance that the daemon gave.
fn as_stored(rain: Rain) -> Rain {
    CodedRain::new(rain).rain().unwrap_or(rain)
}

fn chance_of_rain(rain: Rain) -> f64 {
    if rain.spread > 0.0 {
        normal_cdf((rain.centre() - WET_MM.sqrt()) / rain.spread)
    } else {
        f64::from(rain.mean_mm >= WET_MM)
    }
}

/// For each region, the share of its road on which rain falls.
fn wet_shares(roads: &PreparedRoads, field: &Field) -> Vec<Option<f64>> {
    let regions = &roads.regions;
    let mut wetness = vec![Wetness::default(); regions.centres.len()];
    for ((place, &region), length_km) in field.iter().zip(&regions.of_segment).zip(&roads.segments.length_km) {
        if let Some(place) = place {
            wetness[region].known_km += length_km;
            wetness[region].wet_km += length_km * chance_of_rain(as_stored(place.totals[0]));
        }
    }
    // A region that a road only clips may hold no segment's middle, and takes its rain from the nearest that does.
    let with_segments: Vec<usize> = (0..wetness.len()).filter(|region| regions.of_segment.contains(region)).collect();
    let share_at = |centre| {
        let apart_m = |region: usize| regions.centres[region].distance_m(centre);
        let nearest = with_segments.iter().copied().min_by(|&a, &b| apart_m(a).total_cmp(&apart_m(b)))?;
        let Wetness { known_km, wet_km } = wetness[nearest];
        (known_km > 0.0).then(|| wet_km / known_km)
    };
    regions.centres.iter().copied().map(share_at).collect()
}

/// A forecast that is out at one spot is out at the next, so a link has the chance of its likeliest. The note speaks of
/// that, or of the coldest among equals.
fn finding(spots: &[Freezing]) -> Option<Finding> {
    let worst = spots.iter().max_by(|a, b| a.chance.total_cmp(&b.chance).then(b.surface_c.total_cmp(&a.surface_c)))?;
    let note = format!(
        "air at {:.0} °C near the ground and {:.0} °C at 1,000 m is forecast",
        round_to(worst.surface_c, 0),
        round_to(worst.aloft_c, 0)
    );
    let coldest_c = spots.iter().map(|spot| spot.surface_c).fold(f64::MAX, f64::min);
    Some(Finding {
        probability: Some(round_to(worst.chance, CHANCE_DECIMALS)),
        condition: Condition::new(Level::None, Level::None, round_to(coldest_c, 1), note),
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_chance_of_freezing_is_that_of_the_bivariate_normal() {
        // Sheppard's formula, and then three values from scipy.
        let at_the_margin = 0.25 - ERROR_CORRELATION.asin() / std::f64::consts::TAU;
        let wanted =
            [([0.0, 0.0], at_the_margin), ([1.0, 0.0], 0.013_177), ([0.0, -3.0], 0.000_289), ([-2.0, 2.0], 0.886_039)];
        for ([surface_c, aloft_c], chance) in wanted {
            assert!((chance_of_freezing(surface_c, aloft_c) - chance).abs() < 1e-6, "{surface_c} and {aloft_c}");
        }
    }

    #[test]
    fn the_papers_edge_reliabilities_come_out() {
        assert_eq!(
            [round_to(reliability([0.20, 0.08, 0.04]), 4), round_to(reliability([0.12, 0.04]), 4)],
            [0.7066, 0.8448]
        );
        assert!(occurs(true, 0.0, -0.1) && !occurs(true, 0.0, 0.0) && !occurs(false, 2.0, -2.0));
    }
}
