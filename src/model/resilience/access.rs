//! Ways round a link, and who can still reach an emergency department.
//!
//! Non-trunk roads count, and are taken to be open.

use std::{
    borrow::Cow,
    collections::{BTreeMap, VecDeque},
};

use rand::RngExt;
use rayon::prelude::*;

use super::{
    detour::Detour,
    graph::{Roads, Routes},
};
use crate::{base::numeric::Random, model::network::Network};

/// Trials are run a word at a time, each in a bit of its own.
type Word = u64;
pub(crate) const TRIALS_PER_WORD: usize = Word::BITS as usize;
const IN_EVERY_TRIAL: Word = Word::MAX;
/// Keeps the logarithm of the chance of staying open finite.
const GREATEST_CLOSURE_CHANCE: f64 = 1.0 - 1e-12;

/// What the loss of one link would do.
#[derive(Clone, Debug)]
pub(crate) struct Loss {
    pub detour: Option<Detour>,
    /// Places that would lose every emergency department, furthest first.
    pub cuts_off: Vec<String>,
}

pub(crate) struct NamedPlace {
    pub name: String,
    nodes: Vec<usize>,
}

pub(crate) struct Access {
    /// The assessed links come first.
    ends: Vec<[usize; 2]>,
    assessed: usize,
    roads: Roads,
    emergency: Vec<usize>,
    /// Each named place on the assessed roads that has a way to an emergency department, furthest first.
    pub places: Vec<NamedPlace>,
    /// With every other link open.
    pub losses: Vec<Loss>,
}

impl Access {
    pub(crate) fn new(network: &Network) -> Self {
        let roads = Roads::new(network.nodes.len(), network.all_links().map(|link| (link.ends, link.length_km)));
        let emergency: Vec<usize> = network.emergency_nodes().collect();
        let places = served_places(network, &roads.routes_from(&emergency).distance_km);
        let ends = network.all_links().map(|link| link.ends).collect();
        let mut access = Self { ends, assessed: network.links.len(), roads, emergency, places, losses: Vec::new() };
        access.losses = access.find_losses(network);
        access
    }

    fn find_losses(&self, network: &Network) -> Vec<Loss> {
        let sole = self.roads.sole_links();
        let loss = |routes: &mut Routes, link: usize| {
            let detour = if sole[link] { None } else { Detour::round(link, &[], network, &self.roads, routes) };
            let cuts_off = if detour.is_none() { self.newly_cut_off(link, &[]) } else { Vec::new() };
            Loss { detour, cuts_off }
        };
        (0..self.assessed).into_par_iter().map_init(Routes::default, loss).collect()
    }

    /// What the loss of `link` would do, or has done, while the `closed` links are closed.
    pub(crate) fn loss(&self, link: usize, closed: &[usize], network: &Network) -> Cow<'_, Loss> {
        let usual = &self.losses[link];
        let others: Vec<usize> = closed.iter().copied().filter(|&other| other != link).collect();
        let is_open = |detour: &Detour| !detour.path.iter().any(|step| others.contains(step));
        if others.is_empty() || usual.detour.as_ref().is_some_and(is_open) {
            return Cow::Borrowed(usual);
        }
        let routes = &mut Routes::default();
        let detour = usual.detour.as_ref().and_then(|usual| {
            Detour::round(link, &others, network, &self.roads, routes)
                .or_else(|| usual.widened(link, &others, network, &self.roads, routes))
        });
        Cow::Owned(Loss { detour, cuts_off: self.newly_cut_off(link, &others) })
    }

    /// The places that losing `link` cuts off, and that losing the `others` alone does not.
    fn newly_cut_off(&self, link: usize, others: &[usize]) -> Vec<String> {
        let already: Vec<usize> = self.cut_off_without(|lost| others.contains(&lost)).collect();
        let cut_off = self.cut_off_without(|lost| lost == link || others.contains(&lost));
        cut_off.filter(|place| !already.contains(place)).map(|place| self.places[place].name.clone()).collect()
    }

    /// The places that are cut off when these assessed links are lost.
    pub(crate) fn cut_off_without(&self, lost: impl Fn(usize) -> bool) -> impl Iterator<Item = usize> {
        // One trial, in the lowest bit.
        let open: Vec<Word> = (0..self.assessed).map(|link| Word::from(!lost(link))).collect();
        let reached = self.reached(&open);
        (0..self.places.len()).filter(move |&place| self.places[place].served_in(&reached) & 1 == 0)
    }

    /// For each node, the trials in which it can reach an emergency department, given those in which each assessed
    /// link is open.
    fn reached(&self, open: &[Word]) -> Vec<Word> {
        let mut reached = vec![0; self.roads.nodes()];
        for &node in &self.emergency {
            reached[node] = IN_EVERY_TRIAL;
        }
        let mut waiting: VecDeque<usize> = self.emergency.iter().copied().collect();
        while let Some(node) = waiting.pop_front() {
            for link in self.roads.links_at(node) {
                let [from, to] = self.ends[link];
                let other_end = from + to - node;
                let gained = reached[node] & open.get(link).unwrap_or(&IN_EVERY_TRIAL) & !reached[other_end];
                if gained != 0 {
                    reached[other_end] |= gained;
                    waiting.push_back(other_end);
                }
            }
        }
        reached
    }

    /// For each place, the share of so many `words` of trials in which it is cut off, when links close independently.
    pub(crate) fn cut_off_shares(&self, closure_chances: &[f64], words: usize, random: &mut Random) -> Vec<f64> {
        let mut counts = vec![0; self.places.len()];
        for open in self.draw_open_links(closure_chances, words, random) {
            if open.iter().all(|&trials| trials == IN_EVERY_TRIAL) {
                continue;
            }
            let reached = self.reached(&open);
            for (count, place) in counts.iter_mut().zip(&self.places) {
                *count += place.served_in(&reached).count_zeros();
            }
        }
        let trials = TRIALS_PER_WORD * words;
        counts.into_iter().map(|count| f64::from(count) / trials as f64).collect()
    }

    /// For each word and assessed link, the trials in which the link is open.
    fn draw_open_links(&self, closure_chances: &[f64], words: usize, random: &mut Random) -> Vec<Vec<Word>> {
        let mut open = vec![vec![IN_EVERY_TRIAL; self.assessed]; words];
        for (link, &chance) in closure_chances.iter().enumerate().filter(|(_, chance)| **chance > 0.0) {
            // Closures are rare, so the gaps between them are drawn, and not each trial.
            let log_open_chance = (-chance.min(GREATEST_CLOSURE_CHANCE)).ln_1p();
            let mut gap = || ((1.0 - random.random::<f64>()).ln() / log_open_chance) as usize;
            let mut trial = gap();
            while trial < TRIALS_PER_WORD * words {
                open[trial / TRIALS_PER_WORD][link] &= !(1 << (trial % TRIALS_PER_WORD));
                trial = trial.saturating_add(1).saturating_add(gap());
            }
        }
        open
    }
}

impl NamedPlace {
    /// The trials in which any of its nodes is reached.
    fn served_in(&self, reached: &[Word]) -> Word {
        self.nodes.iter().fold(0, |any, &node| any | reached[node])
    }
}

/// `distance_km` is from each node to the nearest emergency department.
fn served_places(network: &Network, distance_km: &[f64]) -> Vec<NamedPlace> {
    let mut by_name: BTreeMap<&str, Vec<usize>> = BTreeMap::new();
    for node in network.links.iter().flat_map(|link| link.ends).filter(|&node| distance_km[node].is_finite()) {
        by_name.entry(&network.nodes[node].name).or_default().push(node);
    }
    let mut places: Vec<_> =
        by_name.into_iter().map(|(name, nodes)| NamedPlace { name: name.to_owned(), nodes }).collect();
    let away_km = |place: &NamedPlace| distance_km[place.nodes[0]];
    places.sort_by(|a, b| away_km(b).total_cmp(&away_km(a)));
    places
}
