//! The resilience index of a table of links.

use std::{collections::BTreeMap, path::Path};

use anyhow::{Context, Result};
use serde::Serialize;

use crate::{
    base::{text, words::count},
    model::resilience::{Link, Pathways},
    sources::{
        account::{Kind, Reader},
        files::Source,
        table::{Column, Table},
        units,
    },
};

const FROM: Column<'static> = &["from", "from_node", "start", "start_node", "source"];
const TO: Column<'static> = &["to", "to_node", "end", "end_node", "target"];
const LENGTH: Column<'static> = &["length_km", "length", "km", "distance_km"];
const TRAFFIC: Column<'static> = &["aadf", "aadt", "adt", "traffic"];
const RELIABILITY: Column<'static> = &["reliability", "q"];

/// Two carriageways of one road differ in length by no more than this share.
const LENGTHS_ALIKE: f64 = 0.05;

#[derive(Serialize)]
pub(crate) struct Resilience {
    pub wipw: f64,
    pub wipw_baseline: f64,
    pub performance_reduction: f64,
}

/// `emergency` names the nodes that have an emergency department.
pub(crate) fn of_table(path: &Path, emergency: &[&str], reader: &Reader) -> Result<Resilience> {
    let source = Source::file(path)?;
    let (links, reliabilities) = read(&source, reader)?;
    warn_of_similar_nodes(&source, &links);
    let pathways = Pathways::find(&links, emergency).with_context(|| source.to_string())?;
    let wipw = pathways.wipw(&reliabilities)?;
    Ok(Resilience {
        wipw,
        wipw_baseline: pathways.baseline(),
        performance_reduction: pathways.performance_reduction(wipw),
    })
}

/// The links, and the reliability of each.
fn read(source: &Source, reader: &Reader) -> Result<(Vec<Link>, Vec<f64>)> {
    let table = Table::open(source, &[FROM, TO, LENGTH, TRAFFIC, RELIABILITY], reader)?;
    let from = table.require(FROM)?;
    let to = table.require(TO)?;
    let length = table.require_in(LENGTH, &units::LENGTH)?;
    let reliability = table.require_in(RELIABILITY, &units::SHARE)?;
    let traffic = table.require(TRAFFIC)?;
    let mut links = Vec::new();
    let mut reliabilities = Vec::new();
    for row in table.rows()? {
        let row = row?;
        let length_km = row.needed_number(length)?;
        let aadf = row.spare_number(Some(traffic))?;
        let chance = row.needed_number(reliability)?;
        row.check(length, length_km > 0.0, "must be above zero")?;
        row.check(traffic, aadf.is_none_or(|aadf| aadf >= 0.0), "cannot be negative")?;
        row.check(reliability, (0.0..=1.0).contains(&chance), "must be from 0 to 1")?;
        links.push(Link::new(row.needed(from, row.id(from))?, row.needed(to, row.id(to))?, length_km, aadf));
        reliabilities.push(chance);
    }
    Ok(with_directions_joined(&table, links, reliabilities))
}

/// A link has no direction, so one that is listed once each way would count as two routes. Where most rows are so,
/// each pair is joined. Where few are, they may be true twins, and stay.
fn with_directions_joined(table: &Table, links: Vec<Link>, mut reliabilities: Vec<f64>) -> (Vec<Link>, Vec<f64>) {
    let mut unpaired: BTreeMap<(&str, &str), Vec<usize>> = BTreeMap::new();
    let mut pairs = Vec::new();
    for (number, Link { from, to, .. }) in links.iter().enumerate() {
        match unpaired.get_mut(&(to, from)).filter(|_| from != to).and_then(Vec::pop) {
            Some(outward) => pairs.push((outward, number)),
            None => unpaired.entry((from, to)).or_default().push(number),
        }
    }
    let is_alike = |&(outward, back): &(usize, usize)| {
        (links[outward].length_km / links[back].length_km - 1.0).abs() <= LENGTHS_ALIKE
    };
    pairs.retain(is_alike);
    let both_ways = format!("{} listed once in each direction", count(pairs.len(), "link"));
    if pairs.is_empty() || pairs.len() * 2 < links.len() - pairs.len() * 2 || links.len() == 2 {
        if !pairs.is_empty() {
            tracing::warn!("{table}: each row of {both_ways} counts as a route of its own");
        }
        return (links, reliabilities);
    }
    tracing::warn!("{table}: the two rows of {both_ways} are taken as one");
    table.page.remark(Kind::Assumed, "a link's two directions are one, with their mean traffic and lower reliability");
    let mut links = Vec::from_iter(links.into_iter().map(Some));
    for (outward, back) in pairs {
        reliabilities[outward] = reliabilities[outward].min(reliabilities[back]);
        if let Some((back, link)) = links[back].take().zip(links[outward].as_mut()) {
            link.aadf = link.aadf.zip(back.aadf).map(|(one, other)| one.midpoint(other)).or(link.aadf).or(back.aadf);
        }
    }
    links.into_iter().zip(reliabilities).filter_map(|(link, chance)| Some((link?, chance))).unzip()
}

fn warn_of_similar_nodes(source: &Source, links: &[Link]) {
    let mut spellings = BTreeMap::new();
    for id in links.iter().flat_map(|link| [&link.from, &link.to]) {
        let earlier = spellings.insert(text::key(id), id);
        if let Some(other) = earlier.filter(|&other| other != id) {
            tracing::warn!("{source}: {other:?} and {id:?} are taken as two nodes; are they one?");
        }
    }
}
