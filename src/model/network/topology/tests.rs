use rand::{RngExt, SeedableRng, rngs::StdRng};

use super::*;
use crate::{
    base::geo::Point,
    model::network::{Network, build::assemble},
};

const USUAL_REACH: Reach = Reach { snap_m: SNAP_M, pair_m: PAIR_M };

fn road(number: &str, metres: &[(i32, i32)]) -> Drawn {
    let line = metres.iter().map(|&(east, north)| Point::new(east.into(), north.into())).collect();
    Drawn { road: Some(number.into()), line, ..Drawn::default() }
}

fn one_way(number: &str, metres: &[(i32, i32)]) -> Drawn {
    Drawn { form: Form::OneWay, ..road(number, metres) }
}

fn bridge(number: &str, metres: &[(i32, i32)]) -> Drawn {
    Drawn { bridge: true, level: 1, ..road(number, metres) }
}

fn built(lines: Vec<Drawn>) -> (Network, Report) {
    let (lines, report) = tidy(lines, Some(USUAL_REACH));
    (assemble("test", lines, &[], 1000.0).unwrap(), report)
}

#[derive(Debug, PartialEq)]
struct Size {
    links: usize,
    parts: usize,
    metres: usize,
}

fn size(lines: Vec<Drawn>) -> Size {
    let (network, _) = built(lines);
    let length_km: f64 = network.all_links().map(|link| link.length_km).sum();
    Size {
        links: network.all_links().count(),
        parts: network.components(network.all_links()),
        metres: (length_km * 1000.0).round() as usize,
    }
}

#[test]
fn lines_join_at_a_shared_vertex_and_not_where_they_merely_cross() {
    let across = || road("A1", &[(0, 0), (1000, 0), (3000, 0)]);
    assert_eq!(
        size(vec![across(), road("A2", &[(1000, -500), (1000, 0), (1000, 500)])]),
        Size { links: 4, parts: 1, metres: 4000 }
    );
    assert_eq!(size(vec![across(), road("A2", &[(1000, 0), (1000, 500)])]), Size { links: 3, parts: 1, metres: 3500 });
    assert_eq!(
        size(vec![across(), road("A2", &[(1000, -500), (1000, 500)])]),
        Size { links: 2, parts: 2, metres: 4000 }
    );
}

#[test]
fn a_bridge_passes_over_a_shared_vertex_but_joins_the_road_that_it_ends_on() {
    let under = || road("A1", &[(0, 0), (1000, 0), (3000, 0)]);
    assert_eq!(
        size(vec![under(), bridge("A2", &[(1000, -500), (1000, 0), (1000, 500)])]),
        Size { links: 2, parts: 2, metres: 4000 }
    );
    let halves = [bridge("A2", &[(1000, -500), (1000, 0)]), bridge("A2", &[(1000, 0), (1000, 500)])];
    assert_eq!(size([&[under()], &halves[..]].concat()), Size { links: 2, parts: 2, metres: 4000 });
    assert_eq!(size(vec![under(), halves[1].clone()]), Size { links: 3, parts: 1, metres: 3500 });
    assert_eq!(size(vec![bridge("A1", &[(0, 0), (3000, 0)]), road("A2", &[(1000, 4), (1000, 500)])]).parts, 2);
}

#[test]
fn near_misses_are_closed_and_wide_gaps_are_not() {
    let west = || road("A1", &[(0, 0), (1000, 0)]);
    let (network, report) = built(vec![west(), road("A2", &[(1030, 0), (2000, 0)])]);
    assert_eq!((network.nodes.len(), report.gaps_closed, report.widest_gap_m), (3, 1, 30.0));
    assert_eq!(network.links[0].line[1], network.links[1].line[0]);
    assert_eq!(size(vec![west(), road("A2", &[(1060, 0), (2000, 0)])]), Size { links: 2, parts: 2, metres: 1940 });
    assert_eq!(size(vec![west(), road("A2", &[(500, 6), (500, 900)])]), Size { links: 3, parts: 1, metres: 1894 });
    assert_eq!(size(vec![west(), road("A2", &[(500, 30), (500, 900)])]), Size { links: 2, parts: 2, metres: 1870 });
    assert_eq!(
        size(vec![west(), road("A2", &[(1000, 0), (1000, 20)])]),
        Size { links: 2, parts: 1, metres: 1020 },
        "a stub is no near miss"
    );
}

#[test]
fn a_side_road_does_not_hide_a_gap_in_a_trunk_road() {
    let side = Drawn { trunk: Some(false), ..road("B1", &[(1000, 0), (1010, 900), (1020, 0)]) };
    let (network, _) = built(vec![road("A1", &[(0, 0), (1000, 0)]), road("A1", &[(1020, 0), (2000, 0)]), side]);
    assert_eq!(network.components(network.links.iter()), 1);
}

#[test]
fn junctions_that_nearly_touch_are_joined_only_on_separate_trunk_roads() {
    let components = |trunk| {
        let bend = |number, north: i32| {
            [-900, 900].map(|east| Drawn { trunk, ..road(number, &[(0, north), (east, 50 * north)]) })
        };
        size([bend("A1", 15), bend("A2", -15)].concat()).parts
    };
    assert_eq!([components(None), components(Some(true))], [2, 1]);
}

#[test]
fn chains_merge_until_something_changes_and_lines_with_ids_never_do() {
    let mut lines =
        vec![road("A1", &[(300, 0), (700, 0)]), road("A1", &[(300, 0), (0, 0)]), road("A1", &[(700, 0), (900, 0)])];
    let (network, _) = built(lines.clone());
    assert_eq!(network.links[0].line.iter().map(|point| point.easting).collect::<Vec<_>>(), [0.0, 300.0, 700.0, 900.0]);
    lines[2].aadf = Some(100.0);
    assert_eq!(size(lines.clone()), Size { links: 2, parts: 1, metres: 900 });
    lines[1].id = Some("x".into());
    assert_eq!(size(lines), Size { links: 3, parts: 1, metres: 900 });
}

#[test]
fn the_pieces_of_a_line_share_its_id_and_its_stated_length() {
    let whole = Drawn { id: Some("x".into()), length_km: Some(6.0), ..road("A1", &[(0, 0), (1000, 0), (3000, 0)]) };
    let (network, _) = built(vec![whole, road("A2", &[(1000, 0), (1000, 500)])]);
    let found: Vec<_> = network.links.iter().map(|link| (link.id.as_str(), link.length_km)).collect();
    assert_eq!(found, [("x.1", 2.0), ("x.2", 4.0), ("A2-001", 0.5)]);
}

#[test]
fn carriageways_cut_in_different_places_become_one_road_that_serves_both_sides() {
    let mut lines = vec![
        one_way("M1", &[(0, 20), (700, 20)]),
        one_way("M1", &[(700, 20), (3000, 20)]),
        one_way("M1", &[(3000, 0), (2000, 0), (1200, 0)]),
        one_way("M1", &[(1200, 0), (0, 0)]),
    ];
    let (network, report) = built(lines.clone());
    assert!(network.links[0].line.iter().all(|point| (point.northing - 10.0).abs() < 5.0));
    assert!((report.paired_km - 3.0).abs() < 1e-9);
    assert_eq!(size(lines.clone()), Size { links: 1, parts: 1, metres: 3000 });
    lines.extend([road("A2", &[(700, 20), (700, 520)]), road("A3", &[(2000, 0), (2000, -500)])]);
    assert_eq!(size(lines), Size { links: 5, parts: 1, metres: 4000 });
}

#[test]
fn only_opposite_carriageways_of_one_road_are_merged() {
    let beside = |other: Drawn| size(vec![one_way("M1", &[(0, 0), (3000, 0)]), other]).metres;
    assert_eq!(beside(one_way("M1", &[(3000, 30), (0, 30)])), 3000);
    assert_eq!(beside(one_way("M1", &[(0, 30), (3000, 30)])), 6000);
    assert_eq!(beside(one_way("A8", &[(3000, 30), (0, 30)])), 6000);
    assert_eq!(beside(road("M1", &[(3000, 30), (0, 30)])), 6000);
    assert_eq!(beside(one_way("M1", &[(3000, 0), (1500, 2000), (0, 0)])), 8000);
    let side = |north| Drawn { form: Form::Carriageway, ..road("M1", &[(0, north), (3000, north)]) };
    assert_eq!(size(vec![side(0), side(30)]), Size { links: 1, parts: 1, metres: 3000 });
}

#[test]
fn given_node_ids_settle_the_junctions_and_repeats_are_dropped() {
    let between = |from: &str, to: &str, line| Drawn { end_ids: Some([from.into(), to.into()]), ..line };
    let first = between("a", "b", road("A1", &[(0, 0), (1000, 0)]));
    let rest = [
        between("b", "c", road("A1", &[(1000, 0), (2000, 0)])),
        between("d", "e", road("A2", &[(2010, 0), (3000, 0)])),
    ];
    assert_eq!(size([&[first.clone(), first], &rest[..]].concat()), Size { links: 2, parts: 2, metres: 2990 });
}

/// Seeded heaps of short lines that cross, repeat and nearly meet.
fn tangles() -> impl Iterator<Item = Vec<Drawn>> {
    let mut random = StdRng::seed_from_u64(8);
    (0..300).map(move |_| {
        let mut lines = Vec::new();
        for _ in 0..random.random_range(1..30) {
            let points = random.random_range(2..5);
            let metres: Vec<_> =
                (0..points).map(|_| (17 * random.random_range(0..25), 13 * random.random_range(0..6))).collect();
            let form = [Form::WholeRoad, Form::OneWay, Form::Carriageway][random.random_range(0..3)];
            let number = ["A1", "A2"][random.random_range(0..2)];
            lines.push(Drawn { form, ..road(number, &metres) });
        }
        lines
    })
}

pub(crate) fn tidied_tangles() -> impl Iterator<Item = Network> {
    tangles().map(|lines| built(lines).0)
}

#[test]
fn any_tangle_keeps_its_length_accounted_for_and_is_never_torn_apart() {
    for lines in tangles() {
        let as_drawn = assemble("test", lines.clone(), &[], 1000.0).unwrap();
        let (lines, report) = tidy(lines, Some(USUAL_REACH));
        let kept_km: f64 = lines.iter().map(Drawn::length_or_drawn_km).sum();
        assert!((report.read_km - kept_km - report.repeated_km - report.paired_km - report.collapsed_km).abs() < 1e-9);
        assert!(lines.iter().flat_map(|line| &line.line).all(|point| point.easting.is_finite()));
        let network = assemble("test", lines, &[], 1000.0).unwrap();
        assert!(network.components(network.all_links()) <= as_drawn.components(as_drawn.all_links()));
    }
}
