//! `trunkwatch study damage`

pub(crate) mod args;

use std::sync::Arc;

use anyhow::{Context as _, Result, ensure};
use rayon::prelude::*;

pub(super) use self::args::Args;
use self::args::{Correlation, Map};
use crate::{
    base::{
        geo::{Point, line_length_m},
        limits,
    },
    cli::{Context, output::Progress},
    model::network::Network,
    publish::tables::{make_folder, save},
    sources::files::Source,
    studies::damage::{
        annual::Samples,
        cautions,
        costs::Costs,
        example,
        exposure::{Cell, Exposure, Flood},
        field::{Field, Plan},
        fit,
        fit::Fit,
        function::DamageFunction,
        groups::{Damage, Group, Level},
        read,
        read::{Quantity, tables},
        report, results,
    },
};

/// All that the outputs are made from.
pub(crate) struct Study<'a> {
    pub args: &'a Args,
    pub seed: u64,
    pub network: Arc<Network>,
    pub exposure: Exposure,
    pub function: DamageFunction,
    pub fit: Option<Fit>,
    /// The whole network is first.
    pub groups: Vec<Group>,
    /// For each correlation, the damage to each group.
    pub outcomes: Vec<(Correlation, Vec<Damage>)>,
}

fn read_floods(args: &Args, points: &[Point]) -> Result<Vec<Flood>> {
    if args.example {
        let invent = |years: f64| {
            let [depth, velocity] = example::grids(years);
            let velocity_ms = Some(read::read_text(&velocity, Quantity::Velocity, points)?);
            Ok(Flood { years, depth_m: read::read_text(&depth, Quantity::Depth, points)?, velocity_ms })
        };
        return example::YEARS.into_iter().map(invent).collect();
    }
    args.check_periods()?;
    let progress = Progress::new((args.depth.len() + args.velocity.len()) as u64, "maps");
    let read = |map: &Map, quantity| {
        let mut cells = read::read(&map.path, quantity, points)?;
        if args.no_data_is_dry && quantity == Quantity::Depth {
            cells.iter_mut().filter(|cell| **cell == Cell::NoData).for_each(|cell| *cell = Cell::Value(0.0));
        }
        progress.advance(1);
        anyhow::Ok(cells)
    };
    let period = |depth: &Map| {
        let velocity = args.velocity.iter().find(|map| map.years == depth.years);
        Ok(Flood {
            years: depth.years,
            depth_m: read(depth, Quantity::Depth)?,
            velocity_ms: velocity.map(|map| read(map, Quantity::Velocity)).transpose()?,
        })
    };
    args.depth.iter().map(period).collect()
}

fn exposure(args: &Args, network: &Network) -> Result<Exposure> {
    let road_m: f64 = network.links.iter().map(|link| line_length_m(&link.line).max(link.length_km * 1000.0)).sum();
    let most = limits::DAMAGE_POINTS;
    ensure!(road_m / args.spacing_m <= most as f64, "the roads make more than {most} points; raise --spacing-m");
    ensure!(network.links.iter().any(|link| !link.bridge), "every link is a bridge, and bridges are left out");
    let segments = network.cut(args.spacing_m);
    let exposure = Exposure::new(network, &segments, read_floods(args, &segments.middles)?);
    ensure!(
        exposure.coverage.iter().any(|link| link.mapped_m > 0.0),
        "apart from bridges, every road is on no-data cells or outside the depth maps; if no-data means dry land, \
         add --no-data-is-dry"
    );
    let (links, most) = (exposure.wet_links.len(), limits::DAMAGE_LINK_SAMPLES);
    ensure!(links * args.samples as usize <= most, "{links} flooded links allow at most --samples {}", most / links);
    Ok(exposure)
}

fn fitted(args: &Args, exposure: &Exposure, seed: u64) -> Result<Option<Fit>> {
    let (path, fit) = match (&args.fit_table, &args.fit_observed) {
        (Some(path), _) => (path, fit::to_table(&tables::classes(&Source::file(path)?)?, &exposure.water, seed)),
        (_, Some(path)) => (path, fit::to_observations(&tables::observations(&Source::file(path)?)?)),
        _ => return Ok(None),
    };
    fit.map(Some).with_context(|| path.display().to_string())
}

fn costs(args: &Args, network: &Network, exposure: &Exposure, seed: u64) -> Result<Option<Costs>> {
    let source = match &args.costs {
        Some(path) => Source::file(path)?,
        None if args.example => Source::memory("the example's costs", example::COSTS.as_bytes()),
        None => return Ok(None),
    };
    let table = tables::UnitCosts::read(&source)?;
    let each = exposure.wet_links.iter().map(|wet| table.of(&Level::Class.of(&network.links[wet.link])));
    let gbp_per_m = each.collect::<Result<_>>().with_context(|| source.to_string())?;
    Ok(Some(Costs::new(gbp_per_m, args.samples as usize, seed)))
}

impl<'a> Study<'a> {
    pub(crate) fn new(args: &'a Args, network: Arc<Network>, seed: u64) -> Result<Self> {
        let exposure = exposure(args, &network)?;
        let (fit, costs) = (fitted(args, &exposure, seed)?, costs(args, &network, &exposure, seed)?);
        let mut function = fit.as_ref().map_or(DamageFunction::PUBLISHED, |fit| fit.function);
        function.noise_sd = args.noise_sd.unwrap_or(function.noise_sd);

        let (groups, correlations) = (Group::all(&network, &exposure), args.correlations());
        let progress = Progress::new(u64::from(args.samples) * correlations.len() as u64, "samples");
        let plan = Plan::new(&exposure.points);
        let outcome = |correlation: Correlation| {
            let (field, done) = (Field::new(&plan, &correlation.0), |count| progress.advance(count as u64));
            let samples = Samples::draw(&exposure, &function, &field, args.samples as usize, seed, done);
            (correlation, groups.par_iter().map(|group| group.damage(&samples, costs.as_ref())).collect())
        };
        let outcomes = correlations.into_iter().map(outcome).collect();
        Ok(Self { args, seed, network, exposure, function, fit, groups, outcomes })
    }

    /// The groups of one level with their numbers, the most damaged first and the unknown last.
    pub(crate) fn ranked(&self, level: Level) -> Vec<(usize, &Group)> {
        let mean = |group: usize| self.outcomes[0].1[group].metres.map_or(-1.0, |spread| spread.mean);
        let mut found: Vec<_> = self.groups.iter().enumerate().filter(|(_, group)| group.level == level).collect();
        found.sort_by(|a, b| mean(b.0).total_cmp(&mean(a.0)));
        found
    }

    /// The number of each link's group, in the order of the network.
    pub(crate) fn link_groups(&self) -> impl Iterator<Item = usize> {
        let first = self.groups.len() - self.network.links.len();
        let find = move |id: &String| first + self.groups[first..].partition_point(|group| group.name < *id);
        self.network.links.iter().map(move |link| find(&link.id))
    }
}

pub(super) async fn run(context: &Context, args: Args) -> Result<()> {
    let network =
        if args.example { example::network().into() } else { context.store().await?.current_network().await? };
    let study = Study::new(&args, network, context.seed())?;
    let cautions = cautions::of(&study);
    cautions.iter().for_each(|caution| tracing::warn!("{caution}"));
    if let Some(folder) = &args.out {
        make_folder(folder)?;
        save(&folder.join("report.html"), report::page(&study, &cautions)?)?;
        save(&folder.join("damage.csv"), results::csv(&study)?)?;
        save(&folder.join("links.geojson"), results::geojson(&study).to_string())?;
    }
    context.print(&results::json(&study, &cautions), |_| results::text(&study))
}
