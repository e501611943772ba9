//! What an hour's probabilities mean for the network.
//!
//! Links under one storm share most of what is unknown about it: how heavy the rain really was, and how right the
//! curves are. So each link's chance is made to rise and fall with one common factor, keeping its mean and its limits.
//! Given that factor links fail independently; the figures are averaged over it, and its tails give their limits.
//!
//! That is why the WIPW here differs a little from the network's own figure, which takes links as independent. In the
//! traffic at risk, a journey counts on every link that it uses.

use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use super::{
    known::Known,
    report::{Assessment, LinkReport},
};
use crate::{
    base::numeric::{Z_95, normal_cdf, normal_quantile, random, round_to, significant},
    model::{
        incidents::reports::Reported,
        levels::Level,
        resilience::{
            access::{Access, TRIALS_PER_WORD},
            detour::Detour,
        },
        roads::PreparedRoads,
    },
};

/// The assumed share of a link's uncertainty, as variance, that it has in common with every other.
const SHARED: f64 = 0.7;
/// The common factor is taken at this many even steps, and then at its two 95% limits.
const STEPS: usize = 30;
const LOW_CASE: usize = STEPS;
const HIGH_CASE: usize = STEPS + 1;
const CASES: usize = STEPS + 2;
/// The steps span this many standard deviations, half of them on each side of zero.
const SPAN_SD: f64 = 9.0;
/// Chances are kept this far from 0 and 1, where the probit is infinite.
const PROBIT_MARGIN: f64 = 1e-12;
/// The most that a link's standard deviation is taken to be, on the probit scale.
const WIDEST_PROBIT_SD: f64 = 2.0;

/// The trials for the cut-off chances, which the steps share by their weights.
const TRIALS: usize = 102_400;
const WORDS: usize = TRIALS / TRIALS_PER_WORD;
/// A network with more links than this has fewer trials, in proportion.
const LINKS_WITH_ALL_TRIALS: f64 = 1000.0;
/// Each step has this share of the trials on top of its weight, so that those in the tails have some.
const EXTRA_SHARE_FOR_STEP: f64 = 0.003;
/// Each of the two limits has this share of the trials, on top of the rest.
const SHARE_FOR_LIMIT: f64 = 0.1;

const CUT_OFF_DECIMALS: i32 = 5;
const WIPW_DECIMALS: i32 = 6;
const TRAFFIC_DECIMALS: i32 = 1;
const DIGITS: i32 = 4;

/// A figure in each case.
type ByCase = [f64; CASES];

/// A figure with its 95% limits.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Limits {
    pub value: f64,
    pub low: f64,
    pub high: f64,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct CutOff {
    pub place: String,
    /// Null if it hangs on links that are unknown.
    pub probability: Option<f64>,
    pub low: Option<f64>,
    pub high: Option<f64>,
}

/// Each is null if every link is unknown.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Consequences {
    pub wipw: Option<Limits>,
    pub performance_reduction: Option<Limits>,
    pub links_disrupted: Option<Limits>,
    /// Vehicles a day, each link's times its probability.
    pub traffic_at_risk: Option<Limits>,
    /// The places that could lose every emergency department, likeliest first.
    pub cut_off: Vec<CutOff>,
    /// The network has no other roads, so these places may have other routes than their trunk ones.
    pub trunk_only: bool,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct LinkConsequences {
    #[serde(flatten)]
    pub way_round: WayRound,
    pub traffic_at_risk: Option<f64>,
    /// The share of the baseline WIPW that goes if this link alone is lost.
    pub wipw_worth: f64,
}

/// What the loss of a link leaves, while the roads that are reported closed stay closed.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct WayRound {
    /// Null if there is no other way.
    pub detour: Option<Detour>,
    pub cuts_off: Vec<String>,
    pub trunk_only: bool,
}

impl WayRound {
    pub(crate) fn of(link: usize, closed: &[usize], roads: &PreparedRoads, level_of: impl Fn(usize) -> Level) -> Self {
        let (network, (access, _)) = (&roads.network, roads.access());
        let loss = access.loss(link, closed, network).into_owned();
        Self {
            detour: loss.detour.map(|detour| detour.with_alerts(network, level_of)),
            cuts_off: loss.cuts_off,
            trunk_only: !network.has_other_roads(),
        }
    }
}

/// One value of the common factor.
#[derive(Clone, Copy)]
struct Case {
    factor: f64,
    /// Its weight in the mean.
    weight: f64,
}

fn cases() -> [Case; CASES] {
    let factor = |step: usize| SPAN_SD * (step as f64 / (STEPS - 1) as f64 - 0.5);
    let density = |step: usize| (-0.5 * factor(step).powi(2)).exp();
    let total: f64 = (0..STEPS).map(density).sum();
    std::array::from_fn(|case| match case {
        LOW_CASE => Case { factor: -Z_95, weight: 0.0 },
        HIGH_CASE => Case { factor: Z_95, weight: 0.0 },
        step => Case { factor: factor(step), weight: density(step) / total },
    })
}

/// A link's chance in each case. On the probit scale it is a straight line in the factor, which keeps its mean exact.
fn conditional(link: &LinkReport) -> ByCase {
    if link.reported.is_some() {
        return [1.0; CASES];
    }
    let Some(chance) = link.probability.filter(|chance| *chance > 0.0) else { return [0.0; CASES] };
    let probit = |chance: f64| normal_quantile(chance.clamp(PROBIT_MARGIN, 1.0 - PROBIT_MARGIN));
    let between_limits = probit(link.high.unwrap_or(chance)) - probit(link.low.unwrap_or(chance));
    let sd = (between_limits / (2.0 * Z_95)).clamp(0.0, WIDEST_PROBIT_SD);
    let centre = probit(chance) * sd.hypot(1.0);
    let own_sd = (1.0 + (1.0 - SHARED) * sd * sd).sqrt();
    cases().map(|case| normal_cdf((centre + SHARED.sqrt() * sd * case.factor) / own_sd))
}

fn limits(values: ByCase, tidy: impl Fn(f64) -> f64) -> Limits {
    let value: f64 = values.iter().zip(cases()).map(|(value, case)| value * case.weight).sum();
    // A figure may rise or fall with the factor, so either case may give either limit.
    let tails = [value, values[LOW_CASE], values[HIGH_CASE]];
    Limits {
        value: tidy(value),
        low: tidy(tails.into_iter().fold(f64::MAX, f64::min)),
        high: tidy(tails.into_iter().fold(f64::MIN, f64::max)),
    }
}

/// Fills in the consequences of an assessment that was made on `roads`. The same assessment always gives the same.
pub(crate) fn add(assessment: &mut Assessment, roads: &PreparedRoads) {
    assessment.summary.consequences = Some(of_network(assessment, roads));
    let (_, worths) = roads.access();
    let closed = Known::shown_in(assessment).closed();
    let levels: Vec<Level> = assessment.links.iter().map(|link| link.level).collect();
    for (link, report) in assessment.links.iter_mut().enumerate() {
        let traffic_at_risk =
            report.chance_as_known().zip(roads.network.links[link].aadf).map(|(chance, aadf)| chance * aadf);
        report.consequences = Some(LinkConsequences {
            way_round: WayRound::of(link, &closed, roads, |other| levels[other]),
            traffic_at_risk: traffic_at_risk.map(|vehicles| round_to(vehicles, TRAFFIC_DECIMALS)),
            wipw_worth: significant(worths[link], DIGITS),
        });
    }
}

fn of_network(assessment: &Assessment, roads: &PreparedRoads) -> Consequences {
    let Assessment { summary, links } = assessment;
    let (access, _) = roads.access();
    let chances: Vec<ByCase> = links.iter().map(conditional).collect();
    let shares = links.iter().map(|link| summary.curves.closure_share_on(link));
    let closures: Vec<ByCase> =
        chances.iter().zip(shares).map(|(cases, share)| cases.map(|chance| chance * share)).collect();
    let reliabilities: Vec<ByCase> = closures.iter().map(|cases| cases.map(|chance| 1.0 - chance)).collect();

    let seed = summary.hour.0 as u64;
    let (wipw, cut_off_shares) =
        rayon::join(|| roads.pathways.wipw_of_cases(&reliabilities), || cut_off_shares(access, &closures, seed));
    let reduction = wipw.map(|wipw| roads.pathways.performance_reduction(wipw));
    let disrupted = weighted_total(&chances, |_| 1.0);
    let traffic = weighted_total(&chances, |link| roads.network.links[link].aadf.unwrap_or(0.0));

    let any_link_known = summary.network.wipw.is_some();
    let if_known = |limits: Limits| any_link_known.then_some(limits);
    Consequences {
        wipw: if_known(limits(wipw, |wipw| round_to(wipw, WIPW_DECIMALS))),
        performance_reduction: if_known(limits(reduction, |share| round_to(share, WIPW_DECIMALS))),
        links_disrupted: if_known(limits(disrupted, |count| significant(count, DIGITS))),
        traffic_at_risk: if_known(limits(traffic, |vehicles| round_to(vehicles, TRAFFIC_DECIMALS))),
        cut_off: places_at_risk(access, links, &cut_off_shares),
        trunk_only: !roads.network.has_other_roads(),
    }
}

/// The sum of each link's chance times its weight.
fn weighted_total(chances: &[ByCase], weight: impl Fn(usize) -> f64) -> ByCase {
    let total_in = |case: usize| chances.iter().enumerate().map(|(link, cases)| cases[case] * weight(link)).sum();
    std::array::from_fn(total_in)
}

/// For each case and place, the share of trials in which the place is cut off.
fn cut_off_shares(access: &Access, closures: &[ByCase], seed: u64) -> Vec<Vec<f64>> {
    let all_words = WORDS as f64 * (LINKS_WITH_ALL_TRIALS / closures.len() as f64).min(1.0);
    let shares_in = |(number, case): (usize, Case)| {
        let share_of_trials = if number < STEPS { case.weight + EXTRA_SHARE_FOR_STEP } else { SHARE_FOR_LIMIT };
        let words = (all_words * share_of_trials).ceil() as usize;
        let chances: Vec<f64> = closures.iter().map(|cases| cases[number]).collect();
        access.cut_off_shares(&chances, words, &mut random(seed, number as u64))
    };
    cases().into_par_iter().enumerate().map(shares_in).collect()
}

/// Likeliest first, and last of all those that hang on unknown links.
fn places_at_risk(access: &Access, links: &[LinkReport], cut_off_shares: &[Vec<f64>]) -> Vec<CutOff> {
    let is_closed = |link: usize| links[link].reported == Some(Reported::Closed);
    let certain: Vec<usize> = access.cut_off_without(is_closed).collect();
    let in_doubt = access.cut_off_without(|link| is_closed(link) || links[link].chance_as_known().is_none());
    let unknown: Vec<usize> = in_doubt.filter(|place| !certain.contains(place)).collect();
    let mut at_risk = Vec::new();
    for (number, place) in access.places.iter().enumerate() {
        let place = place.name.clone();
        if unknown.contains(&number) {
            at_risk.push(CutOff { place, probability: None, low: None, high: None });
            continue;
        }
        let shares = std::array::from_fn(|case| cut_off_shares[case][number]);
        let Limits { value, low, high } = limits(shares, |share| round_to(share, CUT_OFF_DECIMALS));
        if value != 0.0 {
            at_risk.push(CutOff { place, probability: Some(value), low: Some(low), high: Some(high) });
        }
    }
    let rank = |place: &CutOff| place.probability.unwrap_or(f64::NEG_INFINITY);
    at_risk.sort_by(|a, b| rank(b).total_cmp(&rank(a)));
    at_risk
}

#[cfg(test)]
mod tests {
    use petgraph::unionfind::UnionFind;
    use rand::RngExt;

    use super::*;
    use crate::{
        base::geo::Point,
        model::{
            assessment::tests::assessed_with,
            network::{
                build::{Drawn, assemble},
                places::Place,
            },
        },
    };

    /// A random graph with a hospital at node 0, and for each link its low limit, chance and high limit.
    fn random_hour(seed: u64, uncertain: bool) -> (PreparedRoads, Assessment) {
        let mut random = random(seed, 0);
        let at = |node: u32| Point::new(f64::from(node % 3) * 30_000.0, f64::from(node / 3) * 30_000.0);
        let line =
            |to: u32| Drawn { line: vec![at(random.random_range(0..to.min(6))), at(to.min(6))], ..Drawn::default() };
        let lines = [1, 2, 3, 4, 5, 6, 3, 5, 6].map(line).to_vec();
        let hospital = Place { name: "H".into(), place: at(0) };
        let network = assemble("test", lines, &[hospital], 1000.0).unwrap();
        let roads = PreparedRoads::new(1, network.into()).unwrap();
        let chances = (0..9)
            .map(|_| random.random_range(0.0..0.4))
            .map(|p: f64| if uncertain { [p / 8.0, p, p * 2.2] } else { [p; 3] });
        let mut assessment = assessed_with(&roads, chances);
        add(&mut assessment, &roads);
        (roads, assessment)
    }

    /// The chance that a node is cut off from node 0, summed over every state of the links.
    fn enumerated(roads: &PreparedRoads, chances: &[f64], node: usize) -> f64 {
        let hospital = roads.network.facilities[0].node.unwrap();
        let chance_if_cut_off = |lost: u32| {
            let mut sets = UnionFind::new(roads.network.nodes.len());
            let mut chance = 1.0;
            for (bit, (link, p)) in roads.network.links.iter().zip(chances).enumerate() {
                if lost >> bit & 1 == 1 {
                    chance *= p;
                } else {
                    chance *= 1.0 - p;
                    sets.union(link.ends[0], link.ends[1]);
                }
            }
            if sets.equiv(hospital, node) { 0.0 } else { chance }
        };
        (0..1 << chances.len()).map(chance_if_cut_off).sum()
    }

    #[test]
    fn cut_off_chances_agree_with_exact_enumeration() {
        let mut worst = 0.0_f64;
        for seed in 0..16 {
            let (roads, assessment) = random_hour(seed, seed % 2 == 1);
            let cut_off = &assessment.summary.consequences.as_ref().unwrap().cut_off;
            let chances: Vec<ByCase> = assessment.links.iter().map(conditional).collect();
            for (number, node) in roads.network.nodes.iter().enumerate() {
                let mut exact = 0.0;
                for (case, Case { weight, .. }) in cases().into_iter().enumerate() {
                    let in_case: Vec<f64> = chances.iter().map(|link| link[case]).collect();
                    exact += weight * enumerated(&roads, &in_case, number);
                }
                let listed = cut_off.iter().find(|place| place.place == node.name);
                let found = listed.map_or(0.0, |place| place.probability.unwrap());
                worst = worst.max((found - exact).abs());
            }
        }
        println!("measured: cut-off chances are within {worst:.4} of exact enumeration");
        assert!(worst < 0.005);
    }

    #[test]
    fn shared_uncertainty_keeps_each_mean_and_widens_the_limits() {
        let (roads, uncertain) = random_hour(3, true);
        let (_, certain) = random_hour(3, false);
        let [wide, narrow] = [&uncertain, &certain].map(|assessment| assessment.summary.consequences.clone().unwrap());
        let wide_count = wide.links_disrupted.unwrap();
        assert!((wide_count.value - narrow.links_disrupted.unwrap().value).abs() < 0.002);
        assert!(wide_count.high > 3.0 * wide_count.low);
        let narrow_wipw = narrow.wipw.unwrap();
        assert!((narrow_wipw.value - certain.summary.network.wipw.unwrap()).abs() < 1e-5);
        assert!(narrow_wipw.high - narrow_wipw.low < 1e-5);
        for (link, report) in certain.links.iter().enumerate() {
            let without: Vec<f64> = (0..9).map(|other| f64::from(other != link)).collect();
            let worth = roads.pathways.performance_reduction(roads.pathways.wipw(&without).unwrap());
            assert!((report.consequences.as_ref().unwrap().wipw_worth - worth).abs() < 1e-4);
        }
    }
}
