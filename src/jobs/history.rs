//! Each link's stored figures, hour by hour. It streams, as years of hours would not fit in memory.

use std::collections::{BTreeMap, BTreeSet};

use anyhow::{Context, Result, bail, ensure};
use rayon::prelude::*;
use serde::Deserialize;
use tokio::task::block_in_place;

use super::reports::Overlay;
use crate::{
    base::{
        text::{key, quoted},
        time::Hour,
        words::some_of,
    },
    config::Config,
    model::{
        assessment::{known::Known, report::Summary},
        levels::Level,
        network::{Network, index::LinkIndex},
    },
    publish::history::{Format, Row},
    store::Store,
};

/// A batch holds about this many link-hours, whatever the size of the network.
const BATCH_LINK_HOURS: usize = 25_000;
const IDS_SUGGESTED: usize = 5;

pub(crate) struct Settings {
    pub first: Hour,
    pub last: Hour,
    /// If it is empty, every link.
    pub links: Vec<String>,
    pub format: Format,
}

/// What is read of a stored hour, by link.
#[derive(Deserialize)]
struct Columns {
    level: Vec<Level>,
    probability: Vec<Option<f64>>,
    expected_disruptions: Vec<Option<f64>>,
}

/// The wanted links of one network: each one's number, and its id as the format writes it.
type Wanted = Vec<(usize, String)>;

pub(crate) async fn write(
    store: &Store,
    config: &Config,
    settings: &Settings,
    write: impl Fn(&[u8]) -> Result<()>,
) -> Result<()> {
    let format = settings.format;
    let hours = store.assessed_networks(settings.first, settings.last).await?;
    let mut networks = BTreeMap::new();
    let (current_version, _) = store.versions().await?;
    for version in hours.iter().map(|&(_, version)| version).chain([current_version]).collect::<BTreeSet<_>>() {
        networks.insert(version, store.network(version).await?);
    }
    refuse_unknown_links(&settings.links, &Vec::from_iter(networks.values().map(|network| &**network)))?;
    let mut wanted = BTreeMap::new();
    for (&version, network) in &networks {
        wanted.insert(version, wanted_links(network, settings)?);
    }

    let overlay = Overlay::of_hours(store, config, settings.first, settings.last).await?;
    let with_reports = networks.iter().filter(|_| format.with_levels && !overlay.is_empty());
    let indices: BTreeMap<i64, LinkIndex> =
        with_reports.map(|(&version, network)| (version, LinkIndex::new(&network.links))).collect();

    write(format.head().as_bytes())?;
    let most_links = networks.values().map(|network| network.links.len()).max().unwrap_or(1);
    let mut is_first = true;
    // The next batch is read and unpacked while this one is written.
    let start_reading = |batch: &[(Hour, i64)]| {
        let (store, first, last) = (store.clone(), batch[0].0, batch[batch.len() - 1].0);
        tokio::spawn(async move { store.first_columns::<Columns>(first, last).await })
    };
    let mut batches = hours.chunks(BATCH_LINK_HOURS.div_ceil(most_links)).map(start_reading);
    let mut next = batches.next();
    while let Some(reading) = std::mem::replace(&mut next, batches.next()) {
        let stored = reading.await??;
        let rows_of = |(summary, columns): &(Summary, Columns)| {
            let redone = || format!("{} was assessed again on a new network meanwhile; try again", summary.hour);
            let links = wanted.get(&summary.network.version).with_context(redone)?;
            let version = summary.network.version;
            let known = indices.get(&version).map(|index| overlay.known(summary.hour, &networks[&version], index));
            rows(format, summary.hour, links, columns, &known.unwrap_or_default())
        };
        let texts = block_in_place(|| stored.par_iter().map(rows_of).collect::<Result<Vec<String>>>())?;
        for text in texts.iter().filter(|text| !text.is_empty()) {
            write(if is_first { format.as_first(text) } else { text }.as_bytes())?;
            is_first = false;
        }
    }
    write(format.tail().as_bytes())
}

fn wanted_links(network: &Network, settings: &Settings) -> Result<Wanted> {
    let ids = network.links.iter().map(|link| &link.id).enumerate();
    let wanted = ids.filter(|(_, id)| settings.links.is_empty() || settings.links.contains(id));
    wanted.map(|(number, id)| Ok((number, settings.format.cell(id)?))).collect()
}

fn rows(format: Format, hour: Hour, links: &[(usize, String)], columns: &Columns, known: &Known) -> Result<String> {
    let Columns { level, probability, expected_disruptions } = columns;
    let stored = level.len().min(probability.len()).min(expected_disruptions.len());
    ensure!(links.iter().all(|&(link, _)| link < stored), "the stored assessment of {hour} does not fit its network");
    let hour = hour.to_string();
    let mut text = String::new();
    for (link, id) in links {
        let row = Row {
            hour: &hour,
            link: id,
            probability: probability[*link],
            expected_disruptions: expected_disruptions[*link],
            level: known.0.get(link).map_or(level[*link], |reported| level[*link].max(reported.level())),
        };
        format.push(&mut text, &row)?;
    }
    Ok(text)
}

/// A link of the present network is known, even if these hours were on another.
fn refuse_unknown_links(names: &[String], networks: &[&Network]) -> Result<()> {
    let links = || networks.iter().flat_map(|network| &network.links);
    let Some(name) = names.iter().find(|name| links().all(|link| link.id != **name)) else { return Ok(()) };
    // People give a road, a place in a link's name, or an id with a slip in it.
    let wanted = key(name);
    let mut ranked = BTreeSet::new();
    for link in links() {
        let slips = strsim::damerau_levenshtein(&key(&link.id), &wanted);
        let is_described = key(&link.road) == wanted || key(&link.name).contains(&wanted);
        ranked.insert((slips > 0, key(&link.road) != wanted, !is_described, slips, &link.id));
    }
    let nearest = ranked.into_iter().map(|(.., id)| id).take(IDS_SUGGESTED);
    bail!("no link has the id {}; the nearest are {}", quoted(name), some_of(nearest, IDS_SUGGESTED))
}
