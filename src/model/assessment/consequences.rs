//! What an hour's probabilities mean for the network.
//!
//! Links under one storm share most of what is unknown about it: how heavy the rain really was, and how right the
//! curves are. So each link's chance is made to rise and fall with one common factor, keeping its mean and its limits.
//! Given that factor links fail independently; the figures are averaged over it, and its tails give their limits.

use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use super::report::{Assessment, LinkReport};
use crate::{
    base::numeric::{Z_95, normal_cdf, normal_quantile, random, round_to, significant},
    model::{resilience::access::Detour, roads::PreparedRoads},
};

/// The assumed share of a link's uncertainty, as variance, that it has in common with every other.
const SHARED: f64 = 0.7;
/// The common factor is taken at this many even steps from -4.5 to 4.5, and then at its two 95% limits.
const STEPS: usize = 30;
const CASES: usize = STEPS + 2;
/// Trials in 64s, over all the steps together, for a network of up to a thousand links.
const WORDS: f64 = 1600.0;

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
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct LinkConsequences {
    /// Null if there is no other way.
    pub detour: Option<Detour>,
    pub cuts_off: Vec<String>,
    pub traffic_at_risk: Option<f64>,
    /// The share of the baseline WIPW that goes if this link alone is lost.
    pub wipw_worth: f64,
}

/// The common factor in each case, and the case's weight in the mean.
fn cases() -> [(f64, f64); CASES] {
    let factor = |step: usize| 9.0 * (step as f64 / (STEPS - 1) as f64 - 0.5);
    let density = |step: usize| (-0.5 * factor(step).powi(2)).exp();
    let total: f64 = (0..STEPS).map(density).sum();
    std::array::from_fn(|case| {
        if case < STEPS { (factor(case), density(case) / total) } else { ([-Z_95, Z_95][case - STEPS], 0.0) }
    })
}

/// A link's chance in each case. On the probit scale it is a straight line in the factor, which keeps its mean exact.
fn conditional(link: &LinkReport) -> [f64; CASES] {
    let Some(chance) = link.probability.filter(|chance| *chance > 0.0) else { return [0.0; CASES] };
    let probit = |chance: f64| normal_quantile(chance.clamp(1e-12, 1.0 - 1e-12));
    let width =
        ((probit(link.high.unwrap_or(chance)) - probit(link.low.unwrap_or(chance))) / (2.0 * Z_95)).clamp(0.0, 2.0);
    let (centre, own) = (probit(chance) * width.hypot(1.0), (1.0 + (1.0 - SHARED) * width * width).sqrt());
    cases().map(|(factor, _)| normal_cdf((centre + SHARED.sqrt() * width * factor) / own))
}

fn limits(values: [f64; CASES], tidy: impl Fn(f64) -> f64) -> Limits {
    let value: f64 = values.iter().zip(cases()).map(|(value, (_, weight))| value * weight).sum();
    let tails = [value, values[STEPS], values[STEPS + 1]];
    Limits {
        value: tidy(value),
        low: tidy(tails.into_iter().fold(f64::MAX, f64::min)),
        high: tidy(tails.into_iter().fold(f64::MIN, f64::max)),
    }
}

/// Fills in the consequences of an assessment that was made on `roads`. The same assessment always gives the same.
pub(crate) fn add(assessment: &mut Assessment, roads: &PreparedRoads) {
    let (access, worths) = roads.access();
    let (links, summary) = (&assessment.links, &assessment.summary);
    let chances: Vec<[f64; CASES]> = links.iter().map(conditional).collect();
    let closures: Vec<[f64; CASES]> =
        chances.iter().map(|cases| cases.map(|chance| chance * summary.curves.closure_share)).collect();
    let total = |weight: &dyn Fn(usize) -> f64| {
        std::array::from_fn(|case| chances.iter().enumerate().map(|(link, cases)| cases[case] * weight(link)).sum())
    };

    let cut_off_in = |(case, (_, weight)): (usize, (f64, f64))| {
        let words = WORDS * (1000.0 / links.len() as f64).min(1.0) * if case < STEPS { weight + 0.003 } else { 0.1 };
        let chances: Vec<f64> = closures.iter().map(|cases| cases[case]).collect();
        access.cut_off_shares(&chances, words.ceil() as usize, &mut random(summary.hour.0 as u64, case as u64))
    };
    let (wipw, shares) = rayon::join(
        || {
            roads
                .pathways
                .wipw_of_cases(&closures.iter().map(|cases| cases.map(|chance| 1.0 - chance)).collect::<Vec<_>>())
        },
        || cases().into_par_iter().enumerate().map(cut_off_in).collect::<Vec<_>>(),
    );
    let unknown: Vec<usize> = access.cut_off_without(|link| links[link].probability.is_none()).collect();
    let place = |(place, (name, _)): (usize, &(String, _))| {
        let chance = Some(limits(std::array::from_fn(|case| shares[case][place]), |share| round_to(share, 5)))
            .filter(|_| !unknown.contains(&place));
        CutOff {
            place: name.clone(),
            probability: chance.map(|chance| chance.value),
            low: chance.map(|chance| chance.low),
            high: chance.map(|chance| chance.high),
        }
    };
    let mut cut_off: Vec<CutOff> =
        access.places.iter().enumerate().map(place).filter(|place| place.probability != Some(0.0)).collect();
    cut_off.sort_by(|a, b| b.probability.unwrap_or(-1.0).total_cmp(&a.probability.unwrap_or(-1.0)));

    let known = |limits: Limits| summary.network.wipw.map(|_| limits);
    assessment.summary.consequences = Some(Consequences {
        wipw: known(limits(wipw, |wipw| round_to(wipw, 6))),
        performance_reduction: known(limits(wipw.map(|wipw| roads.pathways.performance_reduction(wipw)), |share| {
            round_to(share, 6)
        })),
        links_disrupted: known(limits(total(&|_| 1.0), |count| significant(count, 4))),
        traffic_at_risk: known(limits(total(&|link| roads.network.links[link].aadf.unwrap_or(0.0)), |vehicles| {
            round_to(vehicles, 1)
        })),
        cut_off,
    });
    for (((report, link), loss), &worth) in
        assessment.links.iter_mut().zip(&roads.network.links).zip(&access.losses).zip(worths)
    {
        let traffic_at_risk = report.probability.zip(link.aadf).map(|(chance, aadf)| round_to(chance * aadf, 1));
        report.consequences = Some(LinkConsequences {
            detour: loss.detour.clone(),
            cuts_off: loss.cuts_off.clone(),
            traffic_at_risk,
            wipw_worth: significant(worth, 4),
        });
    }
}

#[cfg(test)]
mod tests {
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
    fn case(seed: u64, uncertain: bool) -> (PreparedRoads, Assessment) {
        let mut random = random(seed, 0);
        let at = |node: u32| Point::new(f64::from(node % 3) * 30_000.0, f64::from(node / 3) * 30_000.0);
        let line =
            |to: u32| Drawn { line: vec![at(random.random_range(0..to.min(6))), at(to.min(6))], ..Drawn::default() };
        let network = assemble(
            "test",
            [1, 2, 3, 4, 5, 6, 3, 5, 6].map(line).to_vec(),
            &[Place { name: "H".into(), place: at(0) }],
            1000.0,
        )
        .unwrap();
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
        let state =
            |lost: u32| {
                let mut sets = petgraph::unionfind::UnionFind::new(roads.network.nodes.len());
                let each = roads.network.links.iter().zip(chances).enumerate();
                let chance: f64 =
                    each.map(|(bit, (link, p))| {
                        if lost >> bit & 1 == 1 { *p } else { (sets.union(link.ends[0], link.ends[1]), 1.0 - p).1 }
                    })
                    .product();
                chance * f64::from(!sets.equiv(hospital, node))
            };
        (0..1 << chances.len()).map(state).sum()
    }

    #[test]
    fn cut_off_chances_agree_with_exact_enumeration() {
        let mut worst = 0.0_f64;
        for seed in 0..16 {
            let (roads, assessment) = case(seed, seed % 2 == 1);
            let (found, chances) = (
                &assessment.summary.consequences.as_ref().unwrap().cut_off,
                assessment.links.iter().map(conditional).collect::<Vec<_>>(),
            );
            for (number, node) in roads.network.nodes.iter().enumerate() {
                let in_case = |case: usize| {
                    enumerated(&roads, &chances.iter().map(|link| link[case]).collect::<Vec<_>>(), number)
                };
                let exact: f64 = cases().iter().enumerate().map(|(case, (_, weight))| weight * in_case(case)).sum();
                worst = worst.max(
                    (found
                        .iter()
                        .find(|place| place.place == node.name)
                        .map_or(0.0, |place| place.probability.unwrap())
                        - exact)
                        .abs(),
                );
            }
        }
        println!("measured: cut-off chances are within {worst:.4} of exact enumeration");
        assert!(worst < 0.005);
    }

    #[test]
    fn shared_uncertainty_keeps_each_mean_and_widens_the_limits() {
        let ((roads, uncertain), (_, certain)) = (case(3, true), case(3, false));
        let [wide, narrow] = [&uncertain, &certain].map(|assessment| assessment.summary.consequences.clone().unwrap());
        let (wide_count, narrow_wipw) = (wide.links_disrupted.unwrap(), narrow.wipw.unwrap());
        assert!(
            (wide_count.value - narrow.links_disrupted.unwrap().value).abs() < 0.002
                && wide_count.high > 3.0 * wide_count.low
        );
        assert!(
            (narrow_wipw.value - certain.summary.network.wipw.unwrap()).abs() < 1e-5
                && narrow_wipw.high - narrow_wipw.low < 1e-5
        );
        for (link, report) in certain.links.iter().enumerate() {
            let without: Vec<f64> = (0..9).map(|other| f64::from(other != link)).collect();
            let worth = roads.pathways.performance_reduction(roads.pathways.wipw(&without).unwrap());
            assert!((report.consequences.as_ref().unwrap().wipw_worth - worth).abs() < 1e-4);
        }
    }
}
