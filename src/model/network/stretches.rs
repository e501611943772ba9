//! The road within 5 km of each place, either way along it and whatever links that crosses.
//!
//! Levels go by these, so that they do not depend on how a road file happens to be cut.

use std::{collections::HashMap, ops::Range};

use super::{Network, Segments, road_key};

/// A stretch's chance is that of this much road like it.
pub(crate) const STRETCH_KM: f64 = 10.0;
const REACH_KM: f64 = STRETCH_KM / 2.0;
/// The places of a link are its two ends, and others at most this far apart.
const PLACES_APART_KM: f64 = 1.0;

pub(crate) struct Stretches {
    /// For each link.
    places: Vec<Vec<Stretch>>,
}

/// The road round one place.
struct Stretch {
    /// The part of the place's own link, in segments from the network's first.
    own: Range<f64>,
    /// The parts of other links.
    others: Vec<Range<f64>>,
}

/// A link's worst stretch.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Worst {
    /// The mean of the known values along it.
    pub per_km: f64,
    /// Its segment with the greatest value, which may be on a neighbouring link.
    pub segment: usize,
}

/// A link as it is met from one of its nodes.
#[derive(Clone, Copy)]
struct Branch {
    link: usize,
    /// Which of its ends is at the node.
    end: usize,
}

impl Stretches {
    pub(crate) fn new(network: &Network, segments: &Segments) -> Self {
        let roads: Vec<String> = network.links.iter().map(|link| road_key(&link.road)).collect();
        let mut branches: HashMap<(&str, usize), Vec<Branch>> = HashMap::new();
        for (link, road) in roads.iter().enumerate() {
            for (end, node) in network.links[link].ends.into_iter().enumerate() {
                branches.entry((road, node)).or_default().push(Branch { link, end });
            }
        }
        let of_link = |link: usize| {
            let walk = Walk { network, segments, link, branches: |node| &branches[&(roads[link].as_str(), node)][..] };
            let length_km = network.links[link].length_km;
            let steps = (length_km / PLACES_APART_KM).ceil().max(1.0);
            (0..=steps as usize).map(|step| walk.stretch_at(length_km * step as f64 / steps)).collect()
        };
        Self { places: (0..network.links.len()).map(of_link).collect() }
    }

    /// For each link. `per_km` has a value for each segment, or `None`; so has a link that has any.
    pub(crate) fn worst(&self, segments: &Segments, per_km: &[Option<f64>]) -> Vec<Option<Worst>> {
        let each = || per_km.iter().zip(&segments.length_km);
        let amount = RunningSum::of(each().map(|(value, km)| value.unwrap_or(0.0) * km));
        let known_km = RunningSum::of(each().map(|(value, &km)| if value.is_some() { km } else { 0.0 }));
        let value_at = |segment: usize| per_km[segment].unwrap_or(f64::NEG_INFINITY);
        let worst_of = |places: &Vec<Stretch>| {
            let mut worst: Option<(f64, &Stretch)> = None;
            for stretch in places {
                let own_km = known_km.over(&stretch.own);
                let with_others =
                    |sum: &RunningSum, own| stretch.others.iter().fold(own, |all, part| all + sum.over(part));
                let mean = with_others(&amount, amount.over(&stretch.own)) / with_others(&known_km, own_km);
                if own_km > 0.0 && worst.is_none_or(|(highest, _)| mean > highest) {
                    worst = Some((mean, stretch));
                }
            }
            let (per_km, Stretch { own, others }) = worst?;
            let within = others.iter().chain([own]).flat_map(|part| part.start as usize..part.end.ceil() as usize);
            Some(Worst { per_km, segment: within.max_by(|&a, &b| value_at(a).total_cmp(&value_at(b)))? })
        };
        self.places.iter().map(worst_of).collect()
    }
}

/// The sum before each segment, and after the last.
struct RunningSum(Vec<f64>);

impl RunningSum {
    fn of(values: impl Iterator<Item = f64>) -> Self {
        let sums = values.scan(0.0, |sum, value| {
            *sum += value;
            Some(*sum)
        });
        Self(std::iter::once(0.0).chain(sums).collect())
    }

    #[inline]
    fn over(&self, part: &Range<f64>) -> f64 {
        (self.up_to(part.end) - self.up_to(part.start)).max(0.0)
    }

    #[inline]
    fn up_to(&self, position: f64) -> f64 {
        let whole = position as u32;
        let before = self.0[whole as usize];
        let after = self.0.get(whole as usize + 1).copied().unwrap_or(before);
        before + (after - before) * (position - f64::from(whole))
    }
}

/// Going out along one road from places on one of its links.
struct Walk<'a, F> {
    network: &'a Network,
    segments: &'a Segments,
    link: usize,
    /// The links of the same road at a node.
    branches: F,
}

impl<'a, F: Fn(usize) -> &'a [Branch]> Walk<'a, F> {
    fn stretch_at(&self, along_km: f64) -> Stretch {
        let own = &self.network.links[self.link];
        // For each other link, how far the stretch goes into it from each end.
        let mut into_km: Vec<(usize, [f64; 2])> = Vec::new();
        let mut waiting =
            vec![(own.ends[0], REACH_KM - along_km), (own.ends[1], REACH_KM - (own.length_km - along_km))];
        while let Some((node, left_km)) = waiting.pop() {
            for &Branch { link, end } in (self.branches)(node).iter().filter(|branch| branch.link != self.link) {
                let known = into_km.iter().position(|&(other, _)| other == link);
                if left_km <= known.map_or(0.0, |at| into_km[at].1[end]) {
                    continue;
                }
                if known.is_none() {
                    into_km.push((link, [0.0; 2]));
                }
                let at = known.unwrap_or(into_km.len() - 1);
                into_km[at].1[end] = left_km;
                let other = &self.network.links[link];
                waiting.push((other.ends[1 - end], left_km - other.length_km));
            }
        }
        let mut others = Vec::new();
        for (link, [from_start_km, from_end_km]) in into_km {
            let length_km = self.network.links[link].length_km;
            others.push(self.part(link, 0.0, from_start_km));
            others.push(self.part(link, from_start_km.max(length_km - from_end_km), length_km));
        }
        others.retain(|part| !part.is_empty());
        Stretch { own: self.part(self.link, along_km - REACH_KM, along_km + REACH_KM), others }
    }

    fn part(&self, link: usize, from_km: f64, to_km: f64) -> Range<f64> {
        let segments = &self.segments.of_link[link];
        let share = |km: f64| (km / self.network.links[link].length_km).clamp(0.0, 1.0);
        let position = |km: f64| segments.start as f64 + segments.len() as f64 * share(km);
        position(from_km)..position(to_km)
    }
}

#[cfg(test)]
mod tests {
    use rand::RngExt;

    use super::*;
    use crate::{
        base::{geo::Point, numeric::random, units::M_PER_KM},
        model::network::build::{Drawn, assemble},
    };

    /// Each line runs east from one kilometre post to another. `value` is of the post.
    fn worst(lines: &[(&str, f64, f64)], value: impl Fn(f64) -> Option<f64>) -> Vec<Option<(f64, f64)>> {
        let drawn = |&(road, from_km, to_km): &(&str, f64, f64)| Drawn {
            road: Some(road.into()),
            line: [from_km, to_km].map(|km| Point::new(km * M_PER_KM, 0.0)).to_vec(),
            ..Drawn::default()
        };
        let network = assemble("test", lines.iter().map(drawn).collect(), &[], 1000.0).unwrap();
        let segments = network.segments();
        let post = |segment: usize| segments.middles[segment].easting / M_PER_KM;
        let values: Vec<_> = (0..segments.middles.len()).map(|segment| value(post(segment))).collect();
        let worst = Stretches::new(&network, &segments).worst(&segments, &values);
        worst
            .into_iter()
            .map(|worst| worst.map(|worst| ((worst.per_km * 1e9).round() / 1e9, post(worst.segment))))
            .collect()
    }

    #[test]
    fn a_stretch_crosses_links_of_its_own_road_alone_and_leaves_out_what_is_unknown() {
        let spike = |km: f64| Some(if km == 11.5 { 10.0 } else { 0.0 });
        let lines = [("A1", 0.0, 8.0), ("A1", 12.0, 8.0), ("B2", 12.0, 14.0)];
        let [west, middle, other_road] = worst(&lines, spike)[..] else { panic!() };
        // The road ends at 12 km, so the stretch round that end is half as long and twice as bad.
        assert_eq!((west, middle, other_road.unwrap().0), (Some((1.111_111_111, 11.5)), Some((2.0, 11.5)), 0.0));
        let patchy = worst(&lines, |km| (km < 3.0).then_some(4.0));
        assert_eq!((patchy[0].unwrap().0, patchy[1]), (4.0, None));
    }

    #[test]
    fn a_roads_worst_stretch_is_the_same_however_it_is_cut() {
        let random = &mut random(13, 0);
        for _ in 0..50 {
            let (peak_km, width_km) = (random.random_range(0.0..40.0), random.random_range(2.0..10.0));
            let storm = |km: f64| Some((-((km - peak_km) / width_km).powi(2)).exp());
            let mut posts: Vec<f64> = (0..12).map(|_| f64::from(random.random_range(1..400)) / 10.0).collect();
            posts.extend([0.0, 40.0]);
            posts.sort_by(f64::total_cmp);
            posts.dedup();
            let pieces: Vec<_> = posts.windows(2).map(|ends| ("A1", ends[0], ends[1])).collect();
            let highest =
                |lines: &[_]| worst(lines, storm).into_iter().flatten().map(|(mean, _)| mean).fold(0.0, f64::max);
            assert!((highest(&pieces) / highest(&[("A1", 0.0, 40.0)]) - 1.0).abs() < 0.05, "{peak_km} {posts:?}");
        }
    }
}
