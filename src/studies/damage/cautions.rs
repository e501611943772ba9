//! What a reader must know before trusting the figures.

use super::{
    exposure::{Coverage, Exposure},
    settings::Settings,
    study::Study,
    tables::shown_km,
};
use crate::base::{numeric::significant, units::PERCENT};

pub(crate) fn cautions(study: &Study) -> Vec<String> {
    let mut cautions = Vec::new();
    if study.settings.example {
        cautions.push("This is an example. The floods and the costs are invented.".to_owned());
    } else if study.network.schematic {
        cautions.push("The network is a schematic, too rough to lay on a flood map. Import surveyed roads.".to_owned());
    }
    cautions.extend(study.doubts_about_maps.iter().cloned());
    cautions.extend(gaps_in_maps(study.whole_coverage()));
    cautions.extend(still_floods(&study.settings));
    cautions.extend(periods_out_of_order(&study.exposure));
    cautions.extend(coarse_spacing(study));
    cautions.extend(left_out_of_fit(study));
    cautions.extend(missing_terms(study));
    cautions
}

fn gaps_in_maps(whole: &Coverage) -> impl Iterator<Item = String> {
    let gaps = [
        (whole.outside_m, "is outside at least one depth map. Its damage there is unknown, and is not in the totals."),
        (
            whole.no_data_m,
            "is on no-data cells of at least one depth map. Its damage there is unknown, and is not in the totals. If \
             no-data means dry land, add --no-data-is-dry.",
        ),
        (whole.no_velocity_m, "is flooded where a velocity map has no value. The water there is taken to be still."),
    ];
    gaps.into_iter().filter(|(metres, _)| *metres > 0.0).map(|(metres, words)| {
        let percent = significant(PERCENT * metres / whole.road_m, 2);
        format!("{} km of road ({percent}%) {words}", shown_km(metres))
    })
}

/// With no velocity map at all, still water is what was asked for.
fn still_floods(settings: &Settings) -> Vec<String> {
    if settings.velocity_maps.is_empty() {
        return Vec::new();
    }
    let periods = settings.depth_maps.iter().map(|map| map.years);
    let still = periods.filter(|&years| settings.velocity_map(years).is_none());
    still
        .map(|years| format!("The {years}-year flood has no velocity map, so its water is taken to be still."))
        .collect()
}

fn periods_out_of_order(exposure: &Exposure) -> Vec<String> {
    let water = exposure.along_roads(|water| water.depth_m);
    let mut cautions = Vec::new();
    for rarer in 1..exposure.years.len() {
        let commoner = rarer - 1;
        if water[rarer] < water[commoner] {
            cautions.push(format!(
                "The {}-year map puts less water on the roads than the {}-year map. Are the return periods out of \
                 order?",
                exposure.years[rarer], exposure.years[commoner]
            ));
        }
    }
    cautions
}

fn coarse_spacing(study: &Study) -> Option<String> {
    let kernels = study.settings.correlations.iter().flat_map(|correlation| correlation.kernels());
    let shortest_m = kernels.map(|kernel| kernel.length_m).fold(f64::MAX, f64::min);
    let spacing_m = study.settings.spacing_m;
    let overstated = spacing_m > shortest_m / 2.0 && study.function.noise_sd > 0.0;
    overstated.then(|| {
        format!(
            "Points {spacing_m} m apart overstate the spread for a correlation length of {shortest_m} m. Lower \
             --spacing-m to half of that length or less."
        )
    })
}

fn left_out_of_fit(study: &Study) -> Option<String> {
    let left_out = study.fit.as_ref()?.left_out;
    if left_out == 0 {
        None
    } else if study.settings.fits_to_table() {
        Some(format!("The fit leaves out {left_out} flooded cases that are in no class of the table."))
    } else {
        Some(format!(
            "The fit leaves out {left_out} of the observations, which have no water, no damage or total loss. Without \
             the undamaged ones it overstates damage."
        ))
    }
}

fn missing_terms(study: &Study) -> Vec<String> {
    let [of_depth, of_velocity, of_energy] = study.function.coefficients;
    let mut cautions = Vec::new();
    if of_depth == 0.0 {
        cautions.push("The fitted function has no term in depth alone, so still water does no damage.".to_owned());
    }
    let moving = study.exposure.water.iter().any(|water| water.velocity_ms > 0.0);
    if moving && of_velocity == 0.0 && of_energy == 0.0 {
        cautions.push("The fitted function has no term in velocity, so the velocity maps have no effect.".to_owned());
    }
    cautions
}
