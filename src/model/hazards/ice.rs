//! Freezing rain, after Ashrafi et al.: rain that falls from air at or above 0 °C at 1,000 m into air below it at 2 m.

use super::{Condition, Finding, Hazard, HazardInputs};
use crate::{
    base::numeric::{normal_cdf, round_to},
    model::{levels::Level, rain::distribution::Rain},
};

pub(super) const ICE: Hazard = Hazard {
    name: "ice",
    metric: ("link_temperature_celsius", "The lowest forecast temperature at 2 m along the link."),
    assess,
};

// The assumed standard deviations of the forecast's errors.
const SURFACE_ERROR_C: f64 = 1.0;
const ALOFT_ERROR_C: f64 = 1.5;
/// Less than this in an hour is not rain.
const WET_MM: f64 = 0.1;

pub(crate) fn occurs(rain: bool, aloft_c: f64, surface_c: f64) -> bool {
    rain && aloft_c >= 0.0 && surface_c < 0.0
}

/// The chance that none of the regions that a link crosses has it.
pub(crate) fn reliability(region_chances: impl IntoIterator<Item = f64>) -> f64 {
    region_chances.into_iter().map(|chance| 1.0 - chance).product()
}

fn chance_of_rain(rain: Rain) -> f64 {
    if rain.spread > 0.0 {
        normal_cdf((rain.centre() - WET_MM.sqrt()) / rain.spread)
    } else {
        f64::from(rain.mean_mm >= WET_MM)
    }
}

fn assess(now: &HazardInputs<'_>) -> Vec<Option<Finding>> {
    let (regions, segments) = (&now.roads.regions, &now.roads.segments);
    // Each region's road that has rain data, and the part of it that is wet.
    let mut km = vec![(0.0, 0.0); regions.centres.len()];
    for ((place, &region), length_km) in now.field.iter().zip(&regions.of_segment).zip(&segments.length_km) {
        if let Some(place) = place {
            km[region] = (km[region].0 + length_km, km[region].1 + length_km * chance_of_rain(place.totals[0]));
        }
    }
    let (surface, aloft) = (
        now.weather.at(&regions.centres, |point| point.surface_c),
        now.weather.at(&regions.centres, |point| point.aloft_c),
    );
    // A region that a road only clips may hold no segment's middle, and takes its rain from the nearest that does.
    let with_rain: Vec<usize> = (0..km.len()).filter(|region| regions.of_segment.contains(region)).collect();
    let region = |region: usize| {
        let apart = |other: &&usize| regions.centres[**other].distance_m(regions.centres[region]);
        let (known_km, wet_km) = km[*with_rain.iter().min_by(|a, b| apart(a).total_cmp(&apart(b)))?];
        let (surface_c, aloft_c) = (surface[region]?, aloft[region]?);
        let chance = wet_km / known_km * normal_cdf(-surface_c / SURFACE_ERROR_C) * normal_cdf(aloft_c / ALOFT_ERROR_C);
        (known_km > 0.0).then_some((chance, surface_c, aloft_c))
    };
    let finding = |known: Vec<(f64, f64, f64)>| {
        let &(_, surface_c, aloft_c) = known.iter().max_by(|a, b| a.0.total_cmp(&b.0).then(b.1.total_cmp(&a.1)))?;
        let note = format!(
            "{:.0} °C at the road and {:.0} °C at 1,000 m are forecast",
            round_to(surface_c, 0),
            round_to(aloft_c, 0)
        );
        let value = known.iter().map(|region| region.1).fold(f64::MAX, f64::min);
        let probability = Some(round_to(1.0 - reliability(known.iter().map(|region| region.0)), 6));
        Some(Finding {
            probability,
            condition: Condition { level: Level::None, hold: Level::None, value: round_to(value, 1), note },
        })
    };
    regions.along_links(&(0..km.len()).map(region).collect::<Vec<_>>()).map(|known| finding(known?)).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_papers_edge_reliabilities_come_out() {
        assert_eq!(
            [round_to(reliability([0.20, 0.08, 0.04]), 4), round_to(reliability([0.12, 0.04]), 4)],
            [0.7066, 0.8448]
        );
        assert!(occurs(true, 0.0, -0.1) && !occurs(true, 0.0, 0.0) && !occurs(false, 2.0, -2.0));
    }
}
