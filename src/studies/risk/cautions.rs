//! What a reader must know before trusting the figures.

use super::{
    annual::{Inputs, Risk},
    settings::Settings,
};
use crate::{
    base::{
        numeric::{peak, significant},
        units::{HOURS_A_YEAR, PERCENT},
        words::count,
    },
    model::network::Network,
    studies::formats::SHOWN_DIGITS,
};

/// Smaller shares than these of missing or extrapolated rain are in the figures, but get no caution.
const NOTABLE_SHARE: f64 = 0.05;

pub(super) fn cautions(settings: &Settings, inputs: &Inputs<'_>, risk: &Risk, simulated: bool) -> Vec<String> {
    let network = &inputs.roads.network;
    let mut cautions = Vec::new();
    if simulated {
        cautions.push("This is an example. The rain is simulated.".to_owned());
    }
    if !inputs.curves.is_calibrated() {
        cautions.push(
            "The curves are not calibrated: they are an assumption, fitted to no incidents. Import a log and refit \
             before spending money on these figures."
                .to_owned(),
        );
    }
    cautions.extend(short_record(risk));
    cautions.extend(road_without_rain(risk));
    cautions.extend(missing_rain(network, risk));
    cautions.extend(uncounted_traffic(network));
    cautions.extend(extrapolation(risk));
    if network.other_links.is_empty() {
        cautions.push(
            "The network has no other roads, so every detour keeps to the assessed ones. Where local roads offer a \
             shorter way round, the vehicle-hours are overstated."
                .to_owned(),
        );
    }
    if settings.uplifts_percent.iter().any(|percent| *percent != 0.0 && percent.abs() < 1.0) {
        cautions.push("An uplift is under 1%. It is given in per cent: write 8, not 0.08.".to_owned());
    }
    cautions
}

fn short_record(risk: &Risk) -> Option<String> {
    let hours = count(risk.hours.len(), "hour");
    let percent = significant(PERCENT * risk.hours.len() as f64 / HOURS_A_YEAR, 2);
    (!risk.every_month).then(|| {
        format!(
            "The record has {hours} ({percent}% of a year's), and some month has under a week of them. They are scaled \
             up to a year as if typical, and the limits cannot allow for weather that they lack."
        )
    })
}

fn road_without_rain(risk: &Risk) -> Option<String> {
    (risk.unknown_km > 0.0).then(|| {
        let km = significant(risk.unknown_km, SHOWN_DIGITS);
        format!("On {km} km of road the rain is never known. That road is not in the totals.")
    })
}

fn missing_rain(network: &Network, risk: &Risk) -> Option<String> {
    let known_km: f64 = network.links.iter().zip(&risk.coverage).map(|(link, share)| link.length_km * share).sum();
    let missing = 1.0 - known_km / (network.length_km() - risk.unknown_km);
    (missing > NOTABLE_SHARE).then(|| {
        format!(
            "The rain is unknown in {:.0}% of the stored kilometre-hours. The yearly figures take them to be like the \
             rest, and the storms leave them out.",
            PERCENT * missing
        )
    })
}

fn uncounted_traffic(network: &Network) -> Option<String> {
    let uncounted = network.links.iter().filter(|link| link.aadf.is_none()).count();
    let links = count(uncounted, "link");
    (uncounted > 0)
        .then(|| format!("There is no traffic count for {links}, whose vehicle-hours are not in the totals."))
}

fn extrapolation(risk: &Risk) -> Option<String> {
    let share = peak(risk.climates.iter().map(|climate| climate.network.extrapolated_share));
    (share > NOTABLE_SHARE).then(|| {
        format!("Up to {:.0}% of the disruptions come from heavier rain than the curves rest on.", PERCENT * share)
    })
}
