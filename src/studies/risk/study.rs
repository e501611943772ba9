//! The study from start to finish.

use std::{ops::RangeInclusive, sync::Arc};

use anyhow::{Result, ensure};

use super::{
    annual::{self, Inputs},
    cautions::cautions,
    example::Invented,
    findings::{self, Findings, Years},
    settings::Settings,
};
use crate::{
    base::{numeric::round_to, time::Hour, units::PERCENT},
    jobs::progress::Progress,
    model::{
        fragility::{Curves, curves::Versioned, history::History},
        network::Network,
        roads::PreparedRoads,
    },
    store::Store,
};

/// The rain, roads and curves that the study rests on.
pub(crate) struct Basis {
    history: Box<dyn History>,
    network: Arc<Network>,
    curves: Versioned,
    simulated: bool,
}

impl Basis {
    /// A year of simulated rain, with the built-in schematic and the starting curves.
    pub(crate) fn example(seed: u64) -> Self {
        let history = Invented::year(seed);
        let network = history.network();
        let curves = Versioned { version: 1, curves: Curves::starting() };
        Self { history: Box::new(history), network, curves, simulated: true }
    }

    /// The stored rain of a period, with the current network and the active curves.
    pub(crate) async fn stored(store: &Store, period: RangeInclusive<Hour>) -> Result<Self> {
        let network = store.current_network().await?;
        let curves = store.active_curves().await?;
        let history = store.history(|hour| period.contains(&hour)).await?;
        Ok(Self { history: Box::new(history), network, curves, simulated: false })
    }
}

pub(crate) struct Study {
    pub findings: Findings,
    pub(super) network: Arc<Network>,
}

impl Study {
    /// This blocks while it reads the stored rain.
    pub(crate) fn run<P: Progress>(settings: &Settings, basis: &Basis) -> Result<Self> {
        let stored_hours = basis.history.hours().len();
        ensure!(stored_hours > 0, "no rain is stored for the period; replay some first, or try --example");

        let roads = PreparedRoads::new(0, basis.network.clone())?;
        let curves = &basis.curves.curves;
        let uplifts: Vec<f64> = settings.uplifts_percent.iter().map(|percent| percent / PERCENT).collect();
        let inputs = Inputs {
            history: &*basis.history,
            roads: &roads,
            curves,
            delays: settings.delays,
            uplifts: &uplifts,
            winter_only: settings.winter_only,
        };
        let progress = P::start(stored_hours, "hours");
        let risk = annual::assess(&inputs, |hours| progress.advance(hours))?;
        drop(progress);

        let findings = Findings {
            simulated: basis.simulated,
            from: risk.hours.first().copied(),
            to: risk.hours.last().copied(),
            hours: risk.hours.len(),
            curves_version: basis.curves.version,
            calibrated: curves.is_calibrated(),
            mean_duration_h: curves.mean_duration_h.value,
            closure_share: curves.closure_share.value,
            delays: settings.delays,
            winter_only: settings.winter_only,
            ranked_by: settings.rank_by,
            unknown_km: round_to(risk.unknown_km, findings::KM_DECIMALS),
            cautions: cautions(settings, &inputs, &risk, basis.simulated),
            network: Years::new(settings, &risk, |climate| Some(climate.network)),
            storms: findings::worst_storms(settings, &roads.network, &risk),
            links: findings::ranked_links(settings, &inputs, &risk),
        };
        Ok(Self { findings, network: basis.network.clone() })
    }
}
