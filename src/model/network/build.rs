//! Turning drawn lines into a network: nodes, ids, names and emergency departments.

use std::collections::{BTreeMap, HashMap, HashSet};

use anyhow::{Result, bail, ensure};

pub(crate) use super::drawn::{Drawn, Form};
use super::{
    Facility, Link, Network, Node,
    index::{LinkIndex, PointIndex},
    nodes::find_nodes,
    places::{Place, stretch_name},
};
use crate::base::units::M_PER_KM;

/// A hospital further than this from every assessed road is not reached by them.
const FACILITY_REACH_M: f64 = 10_000.0;
/// A limit on the work that one hour can be made to cost: three hundred times the Scottish network.
const MOST_SEGMENTS: f64 = 1_000_000.0;
/// The resilience index needs every length to be above zero.
const SHORTEST_LINK_KM: f64 = 0.001;
pub(crate) const UNNUMBERED_ROAD: &str = "Unnumbered road";

pub(crate) fn assemble(source: &str, drawn: Vec<Drawn>, facilities: &[Place], segment_m: f64) -> Result<Network> {
    ensure!(!drawn.is_empty(), "there are no road lines");
    let length_km: f64 = drawn.iter().map(|line| line.length_or_drawn_km().max(line.drawn_km())).sum();
    ensure!(
        length_km * M_PER_KM / segment_m <= MOST_SEGMENTS,
        "{length_km:.0} km of road makes more than {MOST_SEGMENTS} segments; are the lengths in kilometres?"
    );
    let (nodes, ends) = find_nodes(&drawn);
    let ids = link_ids(&drawn)?;
    // If every line is marked as not trunk, all are assessed.
    let any_trunk = drawn.iter().any(|line| line.trunk != Some(false));
    let mut links = Vec::new();
    let mut other_links = Vec::new();
    for ((line, ends), id) in drawn.into_iter().zip(ends).zip(ids) {
        let length_km = line.length_or_drawn_km().max(SHORTEST_LINK_KM);
        let road = line.road.unwrap_or_else(|| UNNUMBERED_ROAD.to_owned());
        let name = line.name.unwrap_or_else(|| stretch_name(&road, &nodes[ends[0]].name, &nodes[ends[1]].name));
        let Drawn { aadf, class, region, bridge, trunk, line, .. } = line;
        let list = if any_trunk && trunk == Some(false) { &mut other_links } else { &mut links };
        list.push(Link { id, road, name, ends, length_km, aadf, class, region, bridge, line });
    }
    number_namesakes(&mut links);
    let facilities = attach(facilities, &links, &nodes);
    Ok(Network {
        source: source.to_owned(),
        schematic: false,
        segment_m,
        links,
        other_links,
        nodes,
        facilities,
        ground: Default::default(),
    })
}

/// Generated ids and names follow the order of the lines, which must not be the file's if that is all that differs.
pub(crate) fn put_in_order(lines: &mut [Drawn]) {
    if lines.iter().all(|line| line.id.is_some()) {
        return;
    }
    // From the south, and the same whichever way a line is drawn.
    let shape = |line: &Drawn| {
        let forwards: Vec<[i64; 2]> =
            line.line.iter().map(|point| [point.northing, point.easting].map(|metres| metres.round() as i64)).collect();
        let backwards = forwards.iter().rev().copied().collect();
        forwards.min(backwards)
    };
    lines.sort_by_cached_key(|line| (line.id.is_none().then(|| shape(line)), line.id.clone(), line.road.clone()));
}

/// The given ids, and `A83-001` and so on for the lines without one.
fn link_ids(drawn: &[Drawn]) -> Result<Vec<String>> {
    let mut taken = HashSet::new();
    for id in drawn.iter().filter_map(|line| line.id.as_deref()) {
        if !taken.insert(id) {
            bail!("two links have the id {id:?}");
        }
    }
    let mut counts: HashMap<&str, usize> = HashMap::new();
    let mut next_unused = |road| {
        let count = counts.entry(road).or_default();
        loop {
            *count += 1;
            let id = format!("{road}-{count:03}");
            if !taken.contains(id.as_str()) {
                break id;
            }
        }
    };
    let ids = drawn.iter().map(|line| match &line.id {
        Some(id) => id.clone(),
        None => next_unused(line.road.as_deref().unwrap_or("link")),
    });
    Ok(ids.collect())
}

/// Tells apart the links that would be shown under one name.
fn number_namesakes(links: &mut [Link]) {
    let mut by_name: BTreeMap<String, Vec<usize>> = BTreeMap::new();
    for (number, link) in links.iter().enumerate() {
        by_name.entry(link.name.clone()).or_default().push(number);
    }
    for (name, numbers) in by_name.iter().filter(|(_, numbers)| numbers.len() > 1) {
        for (position, &number) in numbers.iter().enumerate() {
            links[number].name = format!("{name} ({} of {})", position + 1, numbers.len());
        }
    }
}

/// Gives each facility that the roads reach its nearest junction.
fn attach(facilities: &[Place], links: &[Link], nodes: &[Node]) -> Vec<Facility> {
    let roads = LinkIndex::new(links);
    let ends: Vec<usize> = links.iter().flat_map(|link| link.ends).collect();
    let junctions = PointIndex::new(ends.iter().map(|&node| nodes[node].place));
    let attached = |Place { name, place }: &Place| {
        let is_reached = roads.within(*place, FACILITY_REACH_M).next().is_some();
        let nearest = junctions.nearest(*place).filter(|_| is_reached);
        Facility { name: name.clone(), place: *place, node: nearest.map(|(end, _)| ends[end]) }
    };
    facilities.iter().map(attached).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::base::geo::Point;

    fn line(road: &str, degrees: &[(f64, f64)]) -> Drawn {
        let line = degrees.iter().map(|&(lat, lon)| Point::from_degrees(lat, lon).unwrap()).collect();
        Drawn { road: Some(road.into()), line, ..Drawn::default() }
    }

    #[test]
    fn bare_lines_get_shared_nodes_ids_and_names() {
        let tarbet = (56.204, -4.711);
        let inveraray = (56.231, -5.074);
        let lochgilphead = (56.038, -5.432);
        let drawn = vec![line("A83", &[tarbet, inveraray]), line("A83", &[inveraray, lochgilphead])];
        let network = assemble("test", drawn, &[], 1000.0).unwrap();
        assert_eq!(network.nodes.len(), 3);
        assert_eq!(network.links[0].id, "A83-001");
        assert_eq!(network.links[0].name, "A83 Tarbet to Inveraray");
        let segments = network.segments();
        assert!(segments.length_km.iter().all(|&km| km <= 1.0));
        assert!((segments.length_km.iter().sum::<f64>() - network.length_km()).abs() < 1e-9);
    }

    #[test]
    fn a_repeated_id_is_refused_by_name() {
        let one = Drawn { id: Some("x".into()), ..line("A1", &[(56.0, -3.0), (56.1, -3.0)]) };
        assert!(assemble("test", vec![one.clone(), one], &[], 1000.0).unwrap_err().to_string().contains("\"x\""));
    }
}
