//! Each kilometre's susceptibility, and the places that have had more incidents than their rain explains.

use std::collections::BTreeMap;

use rayon::prelude::*;
use serde::{Deserialize, Serialize};
use statrs::function::gamma::{gamma_lr, ln_gamma};

use super::{
    evidence::Located,
    neighbours::{self, Record},
    totals::Totals,
};
use crate::{
    base::{
        geo::Point,
        numeric::{BELOW_HIGH, BELOW_LOW, bisect, dot, significant},
    },
    model::{
        fragility::{
            conventions::CLEAR_GAIN,
            curves::{District, WeakSpot},
        },
        network::{Link, Network, Segments, index::PointIndex, places::name_of},
    },
};

/// A place is listed if it has had this many incidents, and chance alone would give it as many less often than this.
const FEWEST_INCIDENTS: usize = 2;
const SURPRISING: f64 = 0.05;
const MOST_HOT_SPOTS: usize = 50;
/// A log from one district says little of the others, so no road counts for less than this.
const LEAST_SUSCEPTIBILITY: f64 = 0.05;
/// The incomplete gamma function needs more than zero.
const LEAST_EXPECTED: f64 = 1e-9;
/// The limits of a susceptibility are looked for between these.
const LEAST_LIMIT: f64 = 1e-3;
const GREATEST_LIMIT: f64 = 1e5;
const MODEL_DIGITS: i32 = 5;
const DISTRICT_DIGITS: i32 = 3;
const LISTED_DIGITS: i32 = 3;

// The shapes that are tried for the prior rise by a constant ratio, to about 100.
const LEAST_SHAPE: f64 = 0.1;
const SHAPE_RATIO: f64 = 1.17;
const SHAPES: i32 = 45;
/// Places are taken to be all but alike, with this shape, unless another gains this much log-likelihood.
const EVEN_SHAPE: f64 = 1000.0;
const LEAST_GAIN: f64 = 2.0;

/// A few places, such as a blocked culvert or an unstable slope, are nothing like the rest. Without this part of the
/// prior, one such place on an otherwise even network would be shrunk nearly to the average.
const TROUBLE_SPOTS: Component = Component { shape: 1.0, rate: 0.1, weight: 0.002 };

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct HotSpot {
    pub near: String,
    pub link: String,
    pub road: String,
    pub easting: f64,
    pub northing: f64,
    pub incidents: usize,
    pub expected: f64,
    /// Times the average, shrunk towards 1, with its 95% limits.
    pub susceptibility: f64,
    pub low: f64,
    pub high: f64,
    /// The chance of so many incidents at an average place with this rain.
    pub p_value: f64,
}

pub(super) struct Susceptibility {
    pub ordinary: f64,
    pub districts: Vec<District>,
    pub weak_spots: Vec<WeakSpot>,
    /// The most surprising first.
    pub hot_spots: Vec<HotSpot>,
}

/// A gamma distribution, with its weight in a mixture.
#[derive(Clone, Copy)]
struct Component {
    shape: f64,
    rate: f64,
    weight: f64,
}

impl Component {
    /// The logarithm of its weight times the chance that it gives the incidents, but for a term that all share.
    fn log_chance(self, count: f64, expected: f64) -> f64 {
        let Self { shape, rate, weight } = self;
        let ways = if count > 0.0 { ln_gamma(shape + count) - ln_gamma(shape) } else { 0.0 };
        weight.ln() + ways + shape * rate.ln() - (shape + count) * (rate + expected).ln()
    }
}

/// What is believed of a place's susceptibility.
struct Mixture([Component; 2]);

impl Mixture {
    /// Most places follow a gamma of mean 1 with this shape, and the rest are trouble spots.
    fn prior(shape: f64) -> Self {
        Self([Component { shape, rate: shape, weight: 1.0 - TROUBLE_SPOTS.weight }, TROUBLE_SPOTS])
    }

    fn log_chance(&self, count: f64, expected: f64) -> f64 {
        let [one, other] = self.0.map(|part| part.log_chance(count, expected));
        // The logarithm of the sum of the two chances, either of which may be too small to hold.
        one.max(other) + (-(one - other).abs()).exp().ln_1p()
    }

    /// After `count` incidents at a place where an average one would have had `expected`.
    fn updated(&self, count: f64, expected: f64) -> Self {
        let log_total = self.log_chance(count, expected);
        Self(self.0.map(|part| Component {
            shape: part.shape + count,
            rate: part.rate + expected,
            weight: (part.log_chance(count, expected) - log_total).exp(),
        }))
    }

    fn mean(&self) -> f64 {
        self.0.iter().map(|part| part.weight * part.shape / part.rate).sum()
    }

    fn share_below(&self, factor: f64) -> f64 {
        self.0.iter().map(|part| part.weight * gamma_lr(part.shape, part.rate * factor)).sum()
    }

    fn quantile(&self, share: f64) -> f64 {
        bisect(LEAST_LIMIT, GREATEST_LIMIT, |factor| self.share_below(factor) - share)
    }
}

/// What is believed of every kilometre before its own incidents are counted.
struct Prior {
    /// For each, by its neighbours. `None` if they say nothing.
    guesses: Option<Vec<f64>>,
    /// Of its susceptibility over that guess.
    mixture: Mixture,
    log_likelihood: f64,
}

impl Prior {
    /// Empirical Bayes: the width of the prior is fitted to all the places.
    fn fit(records: &[Record], guesses: Option<Vec<f64>>) -> Self {
        let guess = |site: usize| guesses.as_ref().map_or(1.0, |guesses| guesses[site]);
        let with_shape = |shape: f64| {
            let mixture = Mixture::prior(shape);
            let log_chance = |(site, &Record { incidents, expected }): (usize, &Record)| {
                mixture.log_chance(incidents, guess(site) * expected) + incidents * guess(site).ln()
            };
            (records.iter().enumerate().map(log_chance).sum::<f64>(), mixture)
        };
        let even = with_shape(EVEN_SHAPE);
        let uneven = (0..SHAPES).map(|step| with_shape(LEAST_SHAPE * SHAPE_RATIO.powi(step)));
        let best = uneven.max_by(|(a, _), (b, _)| a.total_cmp(b)).filter(|(score, _)| *score >= even.0 + LEAST_GAIN);
        let (log_likelihood, mixture) = best.unwrap_or(even);
        Self { guesses, mixture, log_likelihood }
    }

    /// Neighbours count only if they clearly foretell a place's incidents, which are no part of its own guess.
    fn choose(records: &[Record], sites: &Segments) -> Self {
        let alone = Self::fit(records, None);
        let guesses = neighbours::guesses(&sites.middles, records);
        let shared: Vec<Self> = guesses.into_par_iter().map(|guesses| Self::fit(records, Some(guesses))).collect();
        let best = shared.into_iter().max_by(|a, b| a.log_likelihood.total_cmp(&b.log_likelihood));
        best.filter(|best| best.log_likelihood >= alone.log_likelihood + CLEAR_GAIN).unwrap_or(alone)
    }

    fn guess(&self, site: usize) -> f64 {
        self.guesses.as_ref().map_or(1.0, |guesses| guesses[site])
    }

    fn updated(&self, site: usize, record: Record) -> Mixture {
        self.mixture.updated(record.incidents, self.guess(site) * record.expected)
    }

    fn susceptibility(&self, site: usize, record: Record) -> f64 {
        self.guess(site) * self.updated(site, record).mean()
    }
}

/// A kilometre that has had an incident.
struct Struck {
    site: usize,
    place: Point,
    record: Record,
}

impl Struck {
    /// It lies at the mean place of its incidents, unless that is nearer the middle of another road's kilometre.
    fn new(site: usize, places: &[Point], record: Record, sites: &Segments, index: &PointIndex) -> Self {
        let mut centre = Point::default();
        for (seen, &place) in (1..).zip(places) {
            centre = centre.towards(place, 1.0 / f64::from(seen));
        }
        let centre = to_the_metre(centre);
        let is_on_own = index.nearest(centre).is_some_and(|(nearest, _)| nearest == site);
        Self { site, place: if is_on_own { centre } else { to_the_metre(sites.middles[site]) }, record }
    }

    /// `None` unless its incidents are surprising. Every susceptibility is multiplied by `scale`.
    fn hot_spot(&self, link: &Link, prior: &Prior, scale: f64) -> Option<HotSpot> {
        let incidents = self.record.incidents as usize;
        let expected = self.record.expected.max(LEAST_EXPECTED);
        let p_value = gamma_lr(self.record.incidents, expected);
        let posterior = prior.updated(self.site, self.record);
        let listed = |factor: f64| significant(scale * prior.guess(self.site) * factor, LISTED_DIGITS);
        (incidents >= FEWEST_INCIDENTS && p_value < SURPRISING).then(|| HotSpot {
            near: name_of(self.place),
            link: link.id.clone(),
            road: link.road.clone(),
            easting: self.place.easting,
            northing: self.place.northing,
            incidents,
            expected: significant(expected, LISTED_DIGITS),
            susceptibility: listed(posterior.mean()),
            low: listed(posterior.quantile(BELOW_LOW)),
            high: listed(posterior.quantile(BELOW_HIGH)),
            p_value,
        })
    }
}

fn to_the_metre(place: Point) -> Point {
    Point::new(place.easting.round(), place.northing.round())
}

pub(super) fn susceptibility(
    used: &[&Located<'_>],
    totals: &[Totals],
    network: &Network,
    sites: &Segments,
) -> Susceptibility {
    let mut by_site: BTreeMap<usize, Vec<Point>> = BTreeMap::new();
    let mut records = Vec::from_iter(totals.iter().map(|total| Record { incidents: 0.0, expected: total.expected }));
    for one in used {
        by_site.entry(one.site).or_default().push(one.place);
        records[one.site].incidents += 1.0;
    }
    let prior = Prior::choose(&records, sites);
    let index = PointIndex::new(sites.middles.iter().copied());
    let struck: Vec<Struck> =
        by_site.iter().map(|(&site, places)| Struck::new(site, places, records[site], sites, &index)).collect();

    let if_spared = if_spared(&prior, &records);
    let extra = |one: &Struck| (prior.susceptibility(one.site, one.record) - if_spared[one.site]).max(0.0);
    // The network's total is kept as the curves have it.
    let all: f64 = records.iter().map(|record| record.expected).sum();
    let all_if_spared: f64 = records.iter().zip(&if_spared).map(|(record, factor)| record.expected * factor).sum();
    let scale = all / (all_if_spared + struck.iter().map(|one| extra(one) * one.record.expected).sum::<f64>());

    let weak_spot = |one: &Struck| WeakSpot {
        place: one.place,
        extra_km: significant(scale * extra(one) * sites.length_km[one.site], MODEL_DIGITS),
    };
    let district = |(&middle, factor): (&Point, &f64)| District {
        place: to_the_metre(middle),
        susceptibility: significant(scale * factor, DISTRICT_DIGITS),
    };
    // With districts, the ordinary figure serves only for roads that the fit never saw.
    let (ordinary, districts) = match prior.guesses {
        Some(_) => (1.0, sites.middles.iter().zip(&if_spared).map(district).collect()),
        None => (significant(scale * all_if_spared / all, MODEL_DIGITS), Vec::new()),
    };
    let hot_spot = |one: &Struck| one.hot_spot(&network.links[sites.link_of(one.site)], &prior, scale);
    let mut hot_spots: Vec<HotSpot> = struck.iter().filter_map(hot_spot).collect();
    hot_spots.sort_by(|a, b| a.p_value.total_cmp(&b.p_value).then(b.susceptibility.total_cmp(&a.susceptibility)));
    hot_spots.truncate(MOST_HOT_SPOTS);
    Susceptibility { ordinary, districts, weak_spots: struck.iter().map(weak_spot).collect(), hot_spots }
}

/// Each kilometre's susceptibility if it had had no incident. Unless neighbours count, all are given the mean of that.
fn if_spared(prior: &Prior, records: &[Record]) -> Vec<f64> {
    let of_site = |(site, record): (usize, &Record)| {
        prior.susceptibility(site, Record { incidents: 0.0, ..*record }).max(LEAST_SUSCEPTIBILITY)
    };
    let own: Vec<f64> = records.iter().enumerate().map(of_site).collect();
    if prior.guesses.is_some() {
        return own;
    }
    let expected = Vec::from_iter(records.iter().map(|record| record.expected));
    vec![dot(&own, &expected) / expected.iter().sum::<f64>(); own.len()]
}
