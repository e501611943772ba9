//! The hours ahead: each link's chance of a disruption by rain starting within 3, 6 and 24 hours.

use rayon::prelude::*;
use serde::{Deserialize, Serialize};

pub(crate) use super::coming_rain::Sources;
use super::{
    by_name::ByName,
    coming_rain::{ComingRain, Version},
    foreseen::Foreseen,
    rain::on_segment,
};
use crate::{
    base::numeric::{chance_of_any, significant},
    model::{
        fragility::{Curves, exposure::Exposure},
        incidents::cause::{ByCause, RainCause},
        levels::{Level, Rules},
        network::{
            places::name_of,
            stretches::{STRETCH_KM, Worst},
        },
        rain::{
            DAY_WINDOW, WINDOWS_H,
            distribution::Rain,
            field::{Field, PlaceRain},
        },
        roads::PreparedRoads,
    },
};

pub(crate) const LEADS_H: [usize; 3] = [3, 6, 24];
pub(crate) const HORIZON_H: usize = 24;
/// A forecast that was issued longer ago than this is not used.
pub(crate) const OLDEST_FORECAST_H: i64 = 6;
/// The spread of coming rain on the square-root scale is this much, in √mm, and a share of the total's root.
const LEAST_SPREAD: f64 = 0.1;
/// That share starts here, and grows with the root of the lead.
const SPREAD_SHARE: f64 = 0.12;
const SPREAD_SHARE_PER_ROOT_H: f64 = 0.03;
const CHANCE_DIGITS: i32 = 3;
/// The worst place of a stretch is named from this chance up.
pub(crate) const LEAST_NAMED_CHANCE: f64 = 1e-4;

/// A lead that radar and model do not reach is null.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Outlook {
    #[serde(rename = "3")]
    three: Option<f64>,
    #[serde(rename = "6")]
    six: Option<f64>,
    #[serde(rename = "24")]
    day: Option<f64>,
}

impl Outlook {
    /// In the order of [`LEADS_H`].
    pub(crate) fn chances(&self) -> [Option<f64>; 3] {
        [self.three, self.six, self.day]
    }
}

/// A link's worst stretch within the lead that a watch goes by, which is 6 hours if that is known.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct StretchOutlook {
    pub lead_h: usize,
    /// That a disruption starts on 10 km of road like it.
    pub probability: f64,
    /// At its worst place, which is named if it has any chance to speak of.
    pub cause: RainCause,
    pub near: Option<String>,
    /// The same chance for each lead, on whichever stretch is worst by then.
    #[serde(default)]
    pub within: Outlook,
}

/// All that is issued for one link.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct LinkOutlook {
    #[serde(flatten)]
    pub chances: Outlook,
    #[serde(default)]
    pub stretch: Option<StretchOutlook>,
    /// Of the other hazards.
    #[serde(default)]
    pub conditions: Option<ByName<Option<Foreseen>>>,
}

impl Outlook {
    /// The lead that a watch goes by, and its chance.
    pub(crate) fn watched(&self) -> Option<(usize, f64)> {
        let [short_h, middle_h, _] = LEADS_H;
        match self.six {
            Some(chance) => Some((middle_h, chance)),
            None => Some((short_h, self.three?)),
        }
    }
}

/// Whether chances ahead, on a link and on its worst stretch, are high enough for a watch: that is, for amber.
pub(crate) fn calls_for_watch(rules: &Rules, road: &str, chance: f64, on_stretch: Option<f64>) -> bool {
    let level = match on_stretch {
        Some(on_stretch) => rules.rain_level(road, on_stretch, chance),
        // An outlook of format 1 has no stretch, and went by the link.
        None => rules.thresholds(road).level(chance),
    };
    level >= Level::Amber
}

/// The disruptions that start on one segment by the end of each of [`LEADS_H`].
#[derive(Clone, Copy, Default)]
struct SegmentOutlook {
    starting: [ByCause<f64>; LEADS_H.len()],
    /// How many hours of its rain are known.
    known_h: usize,
}

/// One for each link, of rain alone. `field` is the rain up to now.
pub(crate) fn ahead(roads: &PreparedRoads, curves: &Curves, field: &Field, sources: &Sources<'_>) -> Vec<LinkOutlook> {
    let segments = &roads.segments;
    let coming = ComingRain::new(roads, sources);
    let exposure = Exposure::new(curves, segments, &roads.localities);
    let of_segment = |(segment, past): (usize, &Option<PlaceRain>)| {
        past.as_ref()
            .map(|past| segment_outlook(segment, past, &coming.versions(segment), &exposure))
            .unwrap_or_default()
    };
    let by_segment: Vec<SegmentOutlook> = field.par_iter().enumerate().map(of_segment).collect();

    let worst_by_lead: [_; LEADS_H.len()] = std::array::from_fn(|lead| {
        let per_km = |(own, km): (&SegmentOutlook, &f64)| {
            (own.known_h >= LEADS_H[lead]).then(|| own.starting[lead].total() / km)
        };
        roads.stretches.worst(segments, &Vec::from_iter(by_segment.iter().zip(&segments.length_km).map(per_km)))
    });
    let of_link = |link: usize| {
        let chances = link_chances(&by_segment[segments.of_link[link].clone()]);
        let chance_on = |worst: &Worst| significant(chance_of_any(STRETCH_KM * worst.per_km), CHANCE_DIGITS);
        let [three, six, day] =
            std::array::from_fn(|lead| chances.chances()[lead].and(worst_by_lead[lead][link].as_ref().map(chance_on)));
        let stretch = chances.watched().and_then(|(lead_h, _)| {
            let lead = LEADS_H.partition_point(|&other_h| other_h < lead_h);
            let worst = worst_by_lead[lead][link].as_ref()?;
            let probability = chance_on(worst);
            let near = (probability >= LEAST_NAMED_CHANCE).then(|| name_of(segments.middles[worst.segment]));
            Some(StretchOutlook {
                lead_h,
                probability,
                cause: by_segment[worst.segment].starting[lead].likelier(),
                near,
                within: Outlook { three, six, day },
            })
        });
        LinkOutlook { chances, stretch, conditions: None }
    };
    (0..segments.of_link.len()).map(of_link).collect()
}

fn segment_outlook(segment: usize, past: &PlaceRain, versions: &[Version], exposure: &Exposure<'_>) -> SegmentOutlook {
    let mut outlook = SegmentOutlook { known_h: versions[0].hourly_mm.len(), ..SegmentOutlook::default() };
    for Version { weight, hourly_mm } in versions {
        for lead_h in 1..=hourly_mm.len() {
            let coming_mm = &hourly_mm[..lead_h];
            let totals = WINDOWS_H.map(|window_h| total(&past.totals, coming_mm, window_h));
            let starting = on_segment(exposure, segment, &totals, two_days(past, coming_mm));
            for (sum, _) in outlook.starting.iter_mut().zip(LEADS_H).filter(|&(_, end_h)| lead_h <= end_h) {
                *sum = sum.zip(starting).map(|(sum, more)| sum + weight * more);
            }
        }
    }
    outlook
}

fn link_chances(segments: &[SegmentOutlook]) -> Outlook {
    let chance_within = |lead: usize| {
        let expected: f64 = segments.iter().map(|segment| segment.starting[lead].total()).sum();
        let known = segments.iter().filter(|segment| segment.known_h >= LEADS_H[lead]).count();
        (known * 2 > segments.len()).then(|| significant(chance_of_any(expected), CHANCE_DIGITS))
    };
    let [three, six, day] = std::array::from_fn(chance_within);
    Outlook { three, six, day }
}

/// The 48 hours that end with the last of the `coming` ones. The day before the last is taken to have rained evenly.
fn two_days(past: &PlaceRain, coming_mm: &[f64]) -> Rain {
    let share_gone = coming_mm.len() as f64 / WINDOWS_H[DAY_WINDOW] as f64;
    past.two_days.towards(past.totals[DAY_WINDOW], share_gone).plus(total(&past.totals, coming_mm, coming_mm.len()))
}

/// The total over a window that ends with the last of the `coming` hours. Its spread grows with the lead.
fn total(past: &[Rain], coming_mm: &[f64], window_h: usize) -> Rain {
    let lead_h = coming_mm.len();
    let mean_mm: f64 = coming_mm[lead_h.saturating_sub(window_h)..].iter().sum();
    let spread_share = SPREAD_SHARE + SPREAD_SHARE_PER_ROOT_H * (lead_h as f64).sqrt();
    let future = Rain { mean_mm, spread: LEAST_SPREAD + spread_share * mean_mm.sqrt() };
    match window_h.saturating_sub(lead_h) {
        0 => future,
        past_h => past_total(past, past_h).plus(future),
    }
}

/// Only five totals of the past are kept, so the others are read off a straight line between them.
fn past_total(past: &[Rain], past_h: usize) -> Rain {
    let above = WINDOWS_H.partition_point(|&hours| hours < past_h);
    let Some(below) = above.checked_sub(1) else { return past[0] };
    let share = (past_h - WINDOWS_H[below]) as f64 / (WINDOWS_H[above] - WINDOWS_H[below]) as f64;
    past[below].towards(past[above], share)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::rain::field::Basis;

    #[test]
    fn steady_rain_stays_steady_across_now_and_grows_less_certain() {
        let past = WINDOWS_H.map(|hours| Rain { mean_mm: 2.0 * hours as f64, spread: 0.1 });
        for lead_h in 1..=HORIZON_H {
            for window_h in WINDOWS_H {
                let total_mm = total(&past, &vec![2.0; lead_h], window_h).mean_mm;
                assert!((total_mm - 2.0 * window_h as f64).abs() < 1e-9, "{window_h} hours, {lead_h} ahead");
            }
        }
        let two_days_ago = Rain { mean_mm: 96.0, spread: 0.1 };
        let place = PlaceRain {
            totals: past,
            two_days: two_days_ago,
            has_day_before: true,
            complete: [true; 5],
            basis: Basis::Gauges,
            gaps: Default::default(),
            in_doubt: false,
        };
        assert!((1..=HORIZON_H).all(|lead_h| (two_days(&place, &vec![2.0; lead_h]).mean_mm - 96.0).abs() < 1e-9));
        assert!(total(&past, &[2.0; 12], 1).spread > 1.3 * total(&past, &[2.0], 1).spread);
    }
}
