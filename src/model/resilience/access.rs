//! Ways round a link, and who can still reach an emergency department. Non-trunk roads count, and are taken to be open.

use std::collections::BTreeMap;

use rand::RngExt;
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use super::graph::{Roads, Routes};
use crate::{
    base::numeric::{Random, round_to},
    model::network::{Network, build::UNNUMBERED_ROAD},
};

/// The shortest other way between the two ends of a link.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Detour {
    pub length_km: f64,
    pub extra_km: f64,
    /// The roads that it follows for a kilometre or more, in order.
    pub via: Vec<String>,
}

/// What the loss of one link, by itself, would do.
#[derive(Clone, Debug)]
pub(crate) struct Loss {
    pub detour: Option<Detour>,
    /// Places that would lose every emergency department, furthest first.
    pub cuts_off: Vec<String>,
}

pub(crate) struct Access {
    /// The assessed links come first.
    ends: Vec<[usize; 2]>,
    assessed: usize,
    roads: Roads,
    emergency: Vec<usize>,
    /// Each named place on the assessed roads that has a way to an emergency department, with its nodes.
    pub places: Vec<(String, Vec<usize>)>,
    pub losses: Vec<Loss>,
}

impl Access {
    pub(crate) fn new(network: &Network) -> Self {
        let roads = Roads::new(network.nodes.len(), network.all_links().map(|link| (link.ends, link.length_km)));
        let emergency: Vec<usize> = network.facilities.iter().filter_map(|facility| facility.node).collect();
        let distance_km = roads.routes_from(&emergency).distance_km;
        let mut by_name: BTreeMap<&str, Vec<usize>> = BTreeMap::new();
        for node in network.links.iter().flat_map(|link| link.ends).filter(|&node| distance_km[node].is_finite()) {
            by_name.entry(&network.nodes[node].name).or_default().push(node);
        }
        let mut places: Vec<(String, Vec<usize>)> =
            by_name.into_iter().map(|(name, nodes)| (name.to_owned(), nodes)).collect();
        places.sort_by(|a, b| distance_km[b.1[0]].total_cmp(&distance_km[a.1[0]]));
        let ends = network.all_links().map(|link| link.ends).collect();
        let mut access = Self { ends, assessed: network.links.len(), roads, emergency, places, losses: Vec::new() };

        let (sole, road_of): (_, Vec<&str>) =
            (access.roads.sole_links(), network.all_links().map(|link| link.road.as_str()).collect());
        let loss = |routes: &mut Routes, link: usize| match sole[link] {
            true => Loss {
                detour: None,
                cuts_off: access
                    .cut_off_without(|lost| lost == link)
                    .map(|place| access.places[place].0.clone())
                    .collect(),
            },
            false => Loss { detour: Some(access.detour(link, &road_of, routes)), cuts_off: Vec::new() },
        };
        access.losses = (0..access.assessed).into_par_iter().map_init(Routes::default, loss).collect();
        access
    }

    fn detour(&self, link: usize, road_of: &[&str], routes: &mut Routes) -> Detour {
        let [from, to] = self.ends[link];
        self.roads.search(routes, &[to], Some(from), |other| other != link, |_| 0.0);
        let path: Vec<usize> = routes.back_from(from).collect();
        let runs = path
            .chunk_by(|&a, &b| road_of[a] == road_of[b])
            .filter(|run| run.iter().map(|&step| self.roads.length_km(step)).sum::<f64>() >= 1.0);
        let mut via: Vec<String> = Vec::new();
        for road in runs.map(|run| road_of[run[0]]).filter(|road| *road != UNNUMBERED_ROAD) {
            if !via.iter().any(|seen| seen == road) {
                via.push(road.to_owned());
            }
        }
        let length_km = routes.distance_km[from];
        Detour {
            length_km: round_to(length_km, 1),
            extra_km: round_to((length_km - self.roads.length_km(link)).max(0.0), 1),
            via,
        }
    }

    /// The places that are cut off when these assessed links are lost.
    pub(crate) fn cut_off_without(&self, lost: impl Fn(usize) -> bool) -> impl Iterator<Item = usize> {
        let open: Vec<u64> = (0..self.assessed).map(|link| u64::from(!lost(link))).collect();
        let reached = self.reached(&open);
        (0..self.places.len()).filter(move |&place| self.places[place].1.iter().all(|&node| reached[node] & 1 == 0))
    }

    /// For each node, the cases in which it can reach an emergency department. Each bit is a case.
    fn reached(&self, open: &[u64]) -> Vec<u64> {
        let mut reached = vec![0; self.roads.nodes()];
        self.emergency.iter().for_each(|&node| reached[node] = u64::MAX);
        let mut waiting: std::collections::VecDeque<usize> = self.emergency.iter().copied().collect();
        while let Some(node) = waiting.pop_front() {
            for link in self.roads.links_at(node) {
                let other = self.ends[link][0] + self.ends[link][1] - node;
                let gained = reached[node] & open.get(link).unwrap_or(&u64::MAX) & !reached[other];
                if gained != 0 {
                    reached[other] |= gained;
                    waiting.push_back(other);
                }
            }
        }
        reached
    }

    /// For each place, the share of `64 × words` trials in which it is cut off, when links close independently.
    pub(crate) fn cut_off_shares(&self, closure_chances: &[f64], words: usize, random: &mut Random) -> Vec<f64> {
        let mut open = vec![vec![u64::MAX; self.assessed]; words];
        for (link, &chance) in closure_chances.iter().enumerate().filter(|(_, chance)| **chance > 0.0) {
            // Closures are rare, so the gaps between them are drawn, and not each trial.
            let mut gap = || ((1.0 - random.random::<f64>()).ln() / (-chance.min(1.0 - 1e-12)).ln_1p()) as usize;
            let mut trial = gap();
            while trial < 64 * words {
                open[trial / 64][link] &= !(1 << (trial % 64));
                trial = trial.saturating_add(1).saturating_add(gap());
            }
        }
        let mut counts = vec![0; self.places.len()];
        for reached in
            open.iter().filter(|open| open.iter().any(|&cases| cases != u64::MAX)).map(|open| self.reached(open))
        {
            for (count, (_, nodes)) in counts.iter_mut().zip(&self.places) {
                *count += nodes.iter().fold(0, |any, &node| any | reached[node]).count_zeros();
            }
        }
        counts.into_iter().map(|count| f64::from(count) / (64 * words) as f64).collect()
    }
}
