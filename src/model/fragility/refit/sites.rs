//! The places that have had more incidents than their rain explains.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use statrs::function::gamma::{gamma_lr, ln_gamma};

use super::{evidence::Located, totals::Totals};
use crate::{
    base::{
        geo::Point,
        numeric::{BELOW_HIGH, BELOW_LOW, bisect, significant},
    },
    model::{
        fragility::curves::WeakSpot,
        network::{Link, Network, Segments, places::name_of},
    },
};

/// A place with fewer incidents than this is given no susceptibility of its own.
const FEWEST_INCIDENTS: usize = 2;
/// A place is listed if chance alone would give it so many incidents less often than this.
const SURPRISING: f64 = 0.05;
const MOST_HOT_SPOTS: usize = 50;
const LEAST_ORDINARY_SUSCEPTIBILITY: f64 = 0.05;
/// The incomplete gamma function needs more than zero.
const LEAST_EXPECTED: f64 = 1e-9;
/// The limits of a susceptibility are looked for between these.
const LEAST_LIMIT: f64 = 1e-3;
const GREATEST_LIMIT: f64 = 1e5;
const MODEL_DIGITS: i32 = 5;
const LISTED_DIGITS: i32 = 3;

// The shapes that are tried for the prior rise by a constant ratio, to about 100.
const LEAST_SHAPE: f64 = 0.1;
const SHAPE_RATIO: f64 = 1.17;
const SHAPES: i32 = 45;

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

/// A kilometre that has had enough incidents for a susceptibility of its own.
struct Repeat {
    site: usize,
    /// The mean place of its incidents, to the metre.
    place: Point,
    incidents: usize,
    expected: f64,
    susceptibility: f64,
}

impl Repeat {
    fn new(site: usize, places: &[Point], expected: f64, prior: &Mixture) -> Self {
        let mut centre = Point::default();
        for (seen, &place) in (1..).zip(places) {
            centre = centre.towards(place, 1.0 / f64::from(seen));
        }
        Self {
            site,
            place: Point::new(centre.easting.round(), centre.northing.round()),
            incidents: places.len(),
            expected,
            susceptibility: prior.updated(places.len() as f64, expected).mean(),
        }
    }

    fn weak_spot(&self, ordinary: f64, sites: &Segments) -> WeakSpot {
        let extra_km = (self.susceptibility - ordinary) * sites.length_km[self.site];
        WeakSpot { place: self.place, extra_km: significant(extra_km, MODEL_DIGITS) }
    }

    /// `None` unless its incidents are surprising.
    fn hot_spot(&self, link: &Link, prior: &Mixture) -> Option<HotSpot> {
        let count = self.incidents as f64;
        let expected = self.expected.max(LEAST_EXPECTED);
        let p_value = gamma_lr(count, expected);
        let posterior = prior.updated(count, expected);
        (p_value < SURPRISING).then(|| HotSpot {
            near: name_of(self.place),
            link: link.id.clone(),
            road: link.road.clone(),
            easting: self.place.easting,
            northing: self.place.northing,
            incidents: self.incidents,
            expected: significant(expected, LISTED_DIGITS),
            susceptibility: significant(self.susceptibility, LISTED_DIGITS),
            low: significant(posterior.quantile(BELOW_LOW), LISTED_DIGITS),
            high: significant(posterior.quantile(BELOW_HIGH), LISTED_DIGITS),
            p_value,
        })
    }
}

/// Empirical Bayes: the width of the prior is fitted to all the places, and each is then judged under it.
pub(super) fn susceptibility(
    used: &[&Located<'_>],
    totals: &[Totals],
    network: &Network,
    sites: &Segments,
) -> Susceptibility {
    let mut by_site: BTreeMap<usize, Vec<Point>> = BTreeMap::new();
    for one in used {
        by_site.entry(one.site).or_default().push(one.place);
    }
    let shape = likeliest_shape(&by_site, totals);
    let prior = Mixture::prior(shape);
    let repeats: Vec<Repeat> = by_site
        .iter()
        .filter(|(_, places)| places.len() >= FEWEST_INCIDENTS)
        .map(|(&site, places)| Repeat::new(site, places, totals[site].expected, &prior))
        .collect();

    let ordinary = ordinary_susceptibility(&repeats, totals, shape);
    let weak_spots = repeats.iter().map(|repeat| repeat.weak_spot(ordinary, sites)).collect();
    let hot_spot = |repeat: &Repeat| repeat.hot_spot(&network.links[sites.link_of(repeat.site)], &prior);
    let mut hot_spots: Vec<HotSpot> = repeats.iter().filter_map(hot_spot).collect();
    hot_spots.sort_by(|a, b| a.p_value.total_cmp(&b.p_value).then(b.susceptibility.total_cmp(&a.susceptibility)));
    hot_spots.truncate(MOST_HOT_SPOTS);
    Susceptibility { ordinary, weak_spots, hot_spots }
}

fn likeliest_shape(by_site: &BTreeMap<usize, Vec<Point>>, totals: &[Totals]) -> f64 {
    let count = |site: usize| by_site.get(&site).map_or(0.0, |places| places.len() as f64);
    let log_likelihood = |shape: f64| -> f64 {
        let prior = Mixture::prior(shape);
        totals.iter().enumerate().map(|(site, total)| prior.log_chance(count(site), total.expected)).sum()
    };
    let shapes = (0..SHAPES).map(|step| LEAST_SHAPE * SHAPE_RATIO.powi(step));
    let best = shapes.map(|shape| (shape, log_likelihood(shape))).max_by(|(_, a), (_, b)| a.total_cmp(b));
    best.map_or(1.0, |(shape, _)| shape)
}

/// The rest of the road takes whatever keeps the network's total as it was.
fn ordinary_susceptibility(repeats: &[Repeat], totals: &[Totals], shape: f64) -> f64 {
    let all: f64 = totals.iter().map(|total| total.expected).sum();
    let at_repeats_if_average: f64 = repeats.iter().map(|repeat| repeat.expected).sum();
    let at_repeats: f64 = repeats.iter().map(|repeat| repeat.susceptibility * repeat.expected).sum();
    let ordinary = (all - at_repeats + shape) / (all - at_repeats_if_average + shape);
    significant(ordinary.max(LEAST_ORDINARY_SUSCEPTIBILITY), MODEL_DIGITS)
}
