//! Turning drawn lines into a network: nodes, ids, names and emergency departments.

use std::collections::{BTreeMap, HashMap, HashSet};

use anyhow::{Result, bail, ensure};

use super::{
    Facility, Link, Network, Node,
    index::{LinkIndex, PointIndex},
    places::{Place, name_of, stretch_name},
};
use crate::base::geo::{Point, line_length_m};

/// A hospital further than this from every assessed road is not reached by them.
const FACILITY_REACH_M: f64 = 10_000.0;
/// A limit on the work that one hour can be made to cost: three hundred times the Scottish network.
const MOST_SEGMENTS: f64 = 1_000_000.0;
pub(crate) const UNNUMBERED_ROAD: &str = "Unnumbered road";

/// How much of a road a line stands for.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) enum Form {
    #[default]
    WholeRoad,
    /// Traffic runs only in the direction in which it is drawn.
    OneWay,
    /// One side of a dual carriageway, drawn in either direction.
    Carriageway,
    /// A slip road, or part of a roundabout.
    Junction,
}

/// A line as a file gives it.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Drawn {
    pub id: Option<String>,
    pub road: Option<String>,
    pub name: Option<String>,
    pub end_ids: Option<[String; 2]>,
    pub length_km: Option<f64>,
    pub aadf: Option<f64>,
    pub trunk: Option<bool>,
    pub class: Option<String>,
    pub region: Option<String>,
    pub bridge: bool,
    /// Zero on the ground, more on a bridge and less in a tunnel.
    pub level: i32,
    pub form: Form,
    /// The Department for Transport's number for the stretch.
    pub count_point: Option<String>,
    /// At least two points.
    pub line: Vec<Point>,
}

impl Drawn {
    pub(crate) fn end_places(&self) -> [Point; 2] {
        [self.line[0], self.line[self.line.len() - 1]]
    }

    pub(crate) fn length_or_drawn_km(&self) -> f64 {
        self.length_km.unwrap_or_else(|| line_length_m(&self.line) / 1000.0)
    }
}

pub(crate) fn assemble(source: &str, drawn: Vec<Drawn>, facilities: &[Place], segment_m: f64) -> Result<Network> {
    ensure!(!drawn.is_empty(), "there are no road lines");
    let length_km: f64 =
        drawn.iter().map(|line| line.length_or_drawn_km().max(line_length_m(&line.line) / 1000.0)).sum();
    ensure!(
        length_km * 1000.0 / segment_m <= MOST_SEGMENTS,
        "{length_km:.0} km of road makes more than {MOST_SEGMENTS} segments; are the lengths in kilometres?"
    );
    let (nodes, ends) = find_nodes(&drawn);
    let ids = link_ids(&drawn)?;
    let any_trunk = drawn.iter().any(|line| line.trunk != Some(false));
    let (mut links, mut other_links) = (Vec::new(), Vec::new());
    for ((line, ends), id) in drawn.into_iter().zip(ends).zip(ids) {
        let length_km = line.length_or_drawn_km().max(0.001);
        let road = line.road.unwrap_or_else(|| UNNUMBERED_ROAD.to_owned());
        let name = line.name.unwrap_or_else(|| stretch_name(&road, &nodes[ends[0]].name, &nodes[ends[1]].name));
        let Drawn { aadf, class, region, bridge, trunk, line, .. } = line;
        let list = if any_trunk && trunk == Some(false) { &mut other_links } else { &mut links };
        list.push(Link { id, road, name, ends, length_km, aadf, class, region, bridge, line });
    }
    number_namesakes(&mut links);
    let facilities = attach(facilities, &links, &nodes);
    Ok(Network { source: source.to_owned(), schematic: false, segment_m, links, other_links, nodes, facilities })
}

pub(super) fn centimetres(place: Point) -> [i64; 2] {
    place.array().map(|metres| (metres * 100.0).round() as i64)
}

/// Ends are one node if they share an id or, where they have none, a position to the centimetre.
pub(super) fn find_nodes(drawn: &[Drawn]) -> (Vec<Node>, Vec<[usize; 2]>) {
    let mut nodes: Vec<Node> = Vec::new();
    let (mut by_id, mut by_place) = (HashMap::new(), HashMap::new());
    for line in drawn {
        for (id, place) in line.end_ids.iter().flatten().zip(line.end_places()) {
            let node = *by_id.entry(id.clone()).or_insert_with(|| {
                nodes.push(Node { id: id.clone(), name: name_of(place), place });
                nodes.len() - 1
            });
            by_place.entry(centimetres(place)).or_insert(node);
        }
    }
    let mut unused_ids = (1..).map(|number| format!("n{number}")).filter(|id| !by_id.contains_key(id));
    let mut node_at = |place: Point| {
        *by_place.entry(centimetres(place)).or_insert_with(|| {
            nodes.push(Node { id: unused_ids.next().unwrap_or_default(), name: name_of(place), place });
            nodes.len() - 1
        })
    };
    let ends = (drawn.iter())
        .map(|line| match &line.end_ids {
            Some([from, to]) => [by_id[from], by_id[to]],
            None => line.end_places().map(&mut node_at),
        })
        .collect();
    (nodes, ends)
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
    let ids = drawn.iter().map(|line| {
        line.id.clone().unwrap_or_else(|| {
            let road = line.road.as_deref().unwrap_or("link");
            let count = counts.entry(road).or_default();
            loop {
                *count += 1;
                let id = format!("{road}-{count:03}");
                if !taken.contains(id.as_str()) {
                    break id;
                }
            }
        })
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

fn attach(facilities: &[Place], links: &[Link], nodes: &[Node]) -> Vec<Facility> {
    let roads = LinkIndex::new(links);
    let ends: Vec<usize> = links.iter().flat_map(|link| link.ends).collect();
    let junctions = PointIndex::new(ends.iter().map(|&node| nodes[node].place));
    (facilities.iter())
        .map(|Place { name, place }| {
            let reached = roads.within(*place, FACILITY_REACH_M).next();
            let node = reached.and_then(|_| junctions.nearest(*place)).map(|(end, _)| ends[end]);
            Facility { name: name.clone(), place: *place, node }
        })
        .collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn line(road: &str, degrees: &[(f64, f64)]) -> Drawn {
        let line = degrees.iter().map(|&(lat, lon)| Point::from_degrees(lat, lon).unwrap()).collect();
        Drawn { road: Some(road.into()), line, ..Drawn::default() }
    }

    #[test]
    fn bare_lines_get_shared_nodes_ids_and_names() {
        let (tarbet, inveraray, lochgilphead) = ((56.204, -4.711), (56.231, -5.074), (56.038, -5.432));
        let drawn = vec![line("A83", &[tarbet, inveraray]), line("A83", &[inveraray, lochgilphead])];
        let network = assemble("test", drawn, &[], 1000.0).unwrap();
        assert_eq!(network.nodes.len(), 3);
        assert_eq!(
            (network.links[0].id.as_str(), network.links[0].name.as_str()),
            ("A83-001", "A83 Tarbet to Inveraray")
        );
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
