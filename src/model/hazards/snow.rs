//! Snow: forecast precipitation that settles at the road's own height, and is graver with a wind that drifts it.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::{
    BadSetting, Condition, Finding, Hazard, HazardInputs, HazardState, Judgement, Lack, Metric,
    wind::{HIGHEST_THRESHOLD_MS, mph},
};
use crate::{
    base::numeric::round_to,
    model::{
        levels::{Level, Thresholds},
        network::places::name_of,
        weather::Spot,
    },
};

pub(super) const RESTS_ON: &str = "a forecast";
pub(super) const METRIC: Metric = Metric {
    name: "link_fresh_snow_meters",
    help: "The deepest snow that is forecast to have settled along the link in the last 6 hours.",
    divisor: CM_PER_M,
};

const CM_PER_M: f64 = 100.0;
/// Snow is fresh for this long.
const FRESH_H: usize = 6;
/// Hours with no forecast are not taken to be dry: the snow stays as fresh as it was, through this many of them.
const LONGEST_GAP_H: usize = 24;
/// The usual rule of thumb.
const CM_PER_MM_OF_WATER: f64 = 1.0;
/// Air warmer than this at 1,000 m melts it on the way down.
const MELTS_ALOFT_C: f64 = 1.0;
/// A level holds until the depth and the gust are under this share of their thresholds.
const CLEAR_SHARE: f64 = 0.8;
/// A setting beyond these is in some other unit.
const DEEPEST_THRESHOLD_CM: f64 = 200.0;
const MOST_FROM_FREEZING_C: f64 = 5.0;
const DEPTH_DECIMALS: i32 = 2;

/// The `[snow]` section of the configuration.
#[derive(Clone, Debug, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Snow {
    depth_cm: Thresholds,
    settles_at_c: f64,
    drifting_gust_ms: f64,
}

impl Default for Snow {
    fn default() -> Self {
        Self { depth_cm: Thresholds { yellow: 1.0, amber: 5.0, red: 15.0 }, settles_at_c: 1.0, drifting_gust_ms: 15.0 }
    }
}

/// For each spot that has any.
type Fallen = BTreeMap<usize, Fresh>;

#[derive(Clone, Copy, Default, Serialize, Deserialize)]
struct Fresh {
    /// In each of the last hours that are known, the latest first.
    by_hour_cm: [f64; FRESH_H],
    gap_h: usize,
}

impl Fresh {
    /// `None` once there is nothing to remember.
    fn an_hour_later(mut self, new_cm: Option<f64>) -> Option<Self> {
        self.gap_h = if new_cm.is_some() { 0 } else { self.gap_h + 1 };
        if let Some(new_cm) = new_cm {
            self.by_hour_cm.rotate_right(1);
            self.by_hour_cm[0] = round_to(new_cm, DEPTH_DECIMALS);
        }
        (self.gap_h <= LONGEST_GAP_H && self.by_hour_cm != [0.0; FRESH_H]).then_some(self)
    }

    fn depth_cm(&self) -> f64 {
        round_to(self.by_hour_cm.iter().sum(), DEPTH_DECIMALS)
    }
}

#[derive(Clone, Copy)]
struct Lying {
    spot: Spot,
    depth_cm: f64,
    gust_ms: Option<f64>,
}

impl Snow {
    fn settling_cm(&self, precipitation_mm: f64, surface_c: f64, aloft_c: Option<f64>) -> f64 {
        let settles = surface_c <= self.settles_at_c && aloft_c.is_none_or(|aloft_c| aloft_c <= MELTS_ALOFT_C);
        if settles { precipitation_mm * CM_PER_MM_OF_WATER } else { 0.0 }
    }

    /// With each threshold at this share of its setting.
    fn level(&self, lying: &Lying, share: f64) -> Level {
        let drifts = lying.gust_ms >= Some(share * self.drifting_gust_ms);
        match self.depth_cm.level(lying.depth_cm / share) {
            Level::Yellow if drifts => Level::Amber,
            Level::Amber if drifts => Level::Red,
            level => level,
        }
    }

    /// The note speaks of the gravest spot.
    fn finding(&self, spots: &[Lying]) -> Option<Finding> {
        let by_gravity = |a: &&Lying, b: &&Lying| {
            self.level(a, 1.0).cmp(&self.level(b, 1.0)).then(a.depth_cm.total_cmp(&b.depth_cm))
        };
        let worst = spots.iter().max_by(by_gravity)?;
        // A gust that is not known raises nothing, but is no reason to ease.
        let at_worst = |lying: &Lying| Lying { gust_ms: lying.gust_ms.or(Some(self.drifting_gust_ms)), ..*lying };
        let hold = spots.iter().map(|lying| self.level(&at_worst(lying), CLEAR_SHARE)).max()?;
        let deepest_cm = spots.iter().map(|lying| lying.depth_cm).reduce(f64::max)?;
        let condition = Condition::new(self.level(worst, 1.0), hold, round_to(deepest_cm, 1), self.note(worst));
        Some(Finding { probability: None, condition })
    }

    fn note(&self, &Lying { spot, depth_cm, gust_ms }: &Lying) -> String {
        if depth_cm == 0.0 {
            return "no fresh snow is forecast, though older snow may lie".to_owned();
        }
        let depth = if depth_cm < 1.0 { "under 1".to_owned() } else { format!("{depth_cm:.0}") };
        let mut note = format!("{depth} cm of snow in {FRESH_H} hours is forecast near {}", name_of(spot.place));
        note.extend(spot.height_m.map(|height_m| format!(", at {height_m:.0} m")));
        if let Some(gust_ms) = gust_ms.filter(|&gust_ms| gust_ms >= self.drifting_gust_ms) {
            note += &format!(", drifting in gusts of {} mph", mph(gust_ms));
        }
        note
    }
}

fn remembered(fallen: &Fallen) -> Option<HazardState> {
    if fallen.is_empty() { None } else { HazardState::new(fallen) }
}

impl Hazard for Snow {
    fn assess(&self, now: &HazardInputs<'_>) -> Judgement {
        let before: Fallen = now.before.and_then(HazardState::read).unwrap_or_default();
        let Some(weather) = now.weather else {
            let links = vec![Err(Lack::Precipitation); now.roads.network.links.len()];
            let left = before.into_iter().filter_map(|(spot, fresh)| Some((spot, fresh.an_hour_later(None)?)));
            return Judgement { links, state: remembered(&left.collect()) };
        };
        let roadside = now.roads.roadside();
        let surface = weather.surface_c(&roadside.spots);
        let precipitation = weather.at(roadside.places(), |point| point.rain_mm);
        let aloft = weather.at(roadside.places(), |point| point.aloft_c);
        let gusts = weather.at(roadside.places(), |point| point.gust_ms);
        let mut fallen = Fallen::new();
        let lying_at = |(number, &spot): (usize, &Spot)| {
            let known = precipitation[number].zip(surface[number]);
            let new_cm = known.map(|(mm, surface_c)| self.settling_cm(mm, surface_c, aloft[number]));
            let fresh = before.get(&number).copied().unwrap_or_default().an_hour_later(new_cm);
            fallen.extend(fresh.map(|fresh| (number, fresh)));
            new_cm.map(|_| Lying {
                spot,
                depth_cm: fresh.map_or(0.0, |fresh| fresh.depth_cm()),
                gust_ms: gusts[number],
            })
        };
        let lying = Vec::from_iter(roadside.spots.iter().enumerate().map(lying_at));
        let links = roadside.along_links(&lying).zip(roadside.along_links(&surface)).map(|(lying, temperatures)| {
            let lack = if temperatures.is_some() { Lack::Precipitation } else { Lack::Temperatures };
            lying.and_then(|spots| self.finding(&spots)).ok_or(lack)
        });
        Judgement { links: links.collect(), state: remembered(&fallen) }
    }

    fn validate(&self) -> Result<(), BadSetting> {
        let refuse = |key, why: &str| Err(BadSetting { key, why: why.to_owned() });
        if !self.depth_cm.are_ordered(DEEPEST_THRESHOLD_CM) {
            refuse("depth_cm", "yellow, amber and red must rise from above 0")
        } else if !(-MOST_FROM_FREEZING_C..=MOST_FROM_FREEZING_C).contains(&self.settles_at_c) {
            refuse("settles_at_c", &format!("it must be within {MOST_FROM_FREEZING_C} °C of freezing"))
        } else if !(f64::MIN_POSITIVE..=HIGHEST_THRESHOLD_MS).contains(&self.drifting_gust_ms) {
            refuse("drifting_gust_ms", &format!("it must be above 0, and at most {HIGHEST_THRESHOLD_MS} m/s"))
        } else {
            Ok(())
        }
    }
}
