//! The study from start to finish.

use std::sync::Arc;

use anyhow::{Context, Result, ensure};
use rayon::prelude::*;

use super::{
    correlation::Correlation,
    costs::Costs,
    example,
    exposure::{Coverage, Exposure, WetLink},
    fit::{self, Fit},
    function::DamageFunction,
    groups::{Damage, Group},
    level::Level,
    noise::{Field, Plan},
    read::{self, tables::UnitCosts},
    samples::Samples,
    settings::{FitTo, Settings},
};
use crate::{
    base::{geo::line_length_m, limits, units::M_PER_KM},
    jobs::progress::Progress,
    model::network::{Link, Network},
    sources::files::Source,
};

/// The number of the group that is the whole network.
const WHOLE_NETWORK: usize = 0;

/// All that the outputs are made from.
pub(crate) struct Study {
    pub(super) settings: Settings,
    pub(super) network: Arc<Network>,
    pub(super) exposure: Exposure,
    pub(super) function: DamageFunction,
    pub(super) fit: Option<Fit>,
    pub(super) groups: Vec<Group>,
    /// One for each correlation.
    pub(super) outcomes: Vec<Outcome>,
    pub(super) doubts_about_maps: Vec<String>,
}

pub(super) struct Outcome {
    pub correlation: Correlation,
    /// For each of [`Study::groups`].
    pub damages: Vec<Damage>,
}

impl Outcome {
    pub(super) fn whole_network(&self) -> &Damage {
        &self.damages[WHOLE_NETWORK]
    }
}

impl Study {
    pub(crate) fn run<P: Progress>(settings: Settings, network: Arc<Network>) -> Result<Self> {
        let (exposure, doubts_about_maps) = exposure::<P>(&settings, &network)?;
        let fit = fitted(&settings, &exposure)?;
        let costs = costs(&settings, &network, &exposure)?;
        let mut function = fit.as_ref().map_or(DamageFunction::PUBLISHED, |fit| fit.function);
        if let Some(noise_sd) = settings.noise_sd {
            function.noise_sd = noise_sd;
        }

        let groups = Group::all(&network, &exposure);
        let progress = P::start(settings.samples * settings.correlations.len(), "samples");
        let plan = Plan::new(&exposure.points);
        let mut outcomes = Vec::new();
        for correlation in &settings.correlations {
            let field = Field::new(&plan, correlation.kernels());
            let done = |count| progress.advance(count);
            let samples = Samples::draw(&exposure, &function, &field, settings.samples, settings.seed, done);
            let damages = groups.par_iter().map(|group| group.damage(&samples, costs.as_ref())).collect();
            outcomes.push(Outcome { correlation: correlation.clone(), damages });
        }
        Ok(Self { settings, network, exposure, function, fit, groups, outcomes, doubts_about_maps })
    }

    /// The one by which groups are ranked, and which is shown where there is room for only one.
    pub(super) fn first_outcome(&self) -> &Outcome {
        &self.outcomes[0]
    }

    pub(super) fn whole_coverage(&self) -> &Coverage {
        &self.groups[WHOLE_NETWORK].coverage
    }

    pub(super) fn is_priced(&self) -> bool {
        self.first_outcome().whole_network().pounds.is_some()
    }

    /// The numbers of the groups of one level, the most damaged first and the unknown last.
    pub(super) fn ranked(&self, level: Level) -> Vec<usize> {
        let damages = &self.first_outcome().damages;
        let mean_m = |group: usize| damages[group].metres.map_or(f64::MIN, |spread| spread.mean);
        let mut numbers: Vec<usize> =
            (0..self.groups.len()).filter(|&group| self.groups[group].level == level).collect();
        numbers.sort_by(|&a, &b| mean_m(b).total_cmp(&mean_m(a)));
        numbers
    }

    /// The number of the group that holds only this link.
    pub(super) fn group_of(&self, link: &Link) -> usize {
        // The links' groups come last, in order of id.
        let first = self.groups.len() - self.network.links.len();
        first + self.groups[first..].partition_point(|group| group.name < link.id)
    }
}

fn exposure<P: Progress>(settings: &Settings, network: &Network) -> Result<(Exposure, Vec<String>)> {
    check_roads(network, settings.spacing_m)?;
    let segments = network.cut(settings.spacing_m);
    let (floods, doubts) = if settings.example {
        (example::floods(&segments.middles)?, Vec::new())
    } else {
        settings.check_periods()?;
        read::floods::<P>(settings, &segments.middles)?
    };
    let exposure = Exposure::new(network, &segments, floods);
    check_exposure(&exposure, settings.samples)?;
    Ok((exposure, doubts))
}

fn check_roads(network: &Network, spacing_m: f64) -> Result<()> {
    let length_m = |link: &Link| line_length_m(&link.line).max(link.length_km * M_PER_KM);
    let road_m: f64 = network.links.iter().map(length_m).sum();
    let most = limits::DAMAGE_POINTS;
    ensure!(road_m / spacing_m <= most as f64, "the roads make more than {most} points; raise --spacing-m");
    ensure!(network.links.iter().any(|link| !link.bridge), "every link is a bridge, and bridges are left out");
    Ok(())
}

fn check_exposure(exposure: &Exposure, samples: usize) -> Result<()> {
    ensure!(
        exposure.coverage.iter().any(|link| link.mapped_m > 0.0),
        "apart from bridges, every road is on no-data cells or outside the depth maps; if no-data means dry land, \
         add --no-data-is-dry"
    );
    let links = exposure.wet_links.len();
    let most = limits::DAMAGE_LINK_SAMPLES;
    ensure!(links * samples <= most, "{links} flooded links allow at most --samples {}", most / links);
    Ok(())
}

fn fitted(settings: &Settings, exposure: &Exposure) -> Result<Option<Fit>> {
    let Some(fit_to) = &settings.fit_to else { return Ok(None) };
    let (FitTo::Table(path) | FitTo::Observations(path)) = fit_to;
    let source = Source::file(path)?;
    let fit = match fit_to {
        FitTo::Table(_) => {
            fit::to_table(&read::tables::classes(&source, &settings.reader)?, &exposure.water, settings.seed)
        }
        FitTo::Observations(_) => fit::to_observations(&read::tables::observations(&source, &settings.reader)?),
    };
    fit.map(Some).with_context(|| path.display().to_string())
}

fn costs(settings: &Settings, network: &Network, exposure: &Exposure) -> Result<Option<Costs>> {
    let source = match &settings.costs {
        Some(path) => Source::file(path)?,
        None if settings.example => Source::memory("the example's costs", example::COSTS.as_bytes()),
        None => return Ok(None),
    };
    let unit_costs = UnitCosts::read(&source, &settings.reader)?;
    let cost_of = |wet: &WetLink| unit_costs.of(&Level::Class.of(&network.links[wet.link]));
    let gbp_per_m: Result<Vec<_>> = exposure.wet_links.iter().map(cost_of).collect();
    let gbp_per_m = gbp_per_m.with_context(|| source.to_string())?;
    Ok(Some(Costs::new(gbp_per_m, settings.samples, settings.seed)))
}
