//! Damage added up by link, road, class and region. Samples are added before any quantile is taken.

use std::collections::BTreeMap;

use super::{
    annual::Samples,
    costs::Costs,
    exposure::{Coverage, Exposure},
};
use crate::{
    base::{
        geo::midpoints,
        numeric::{mean, quantile, standard_deviation},
    },
    model::network::{Link, Network},
};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Level {
    Network,
    Class,
    Region,
    Road,
    Link,
}

impl Level {
    const ALL: [Self; 5] = [Self::Network, Self::Class, Self::Region, Self::Road, Self::Link];

    pub(crate) fn word(self) -> &'static str {
        match self {
            Self::Network => "network",
            Self::Class => "class",
            Self::Region => "region",
            Self::Road => "road",
            Self::Link => "link",
        }
    }

    /// The group that a link is in.
    pub(crate) fn of(self, link: &Link) -> String {
        match self {
            Self::Network => "all".to_owned(),
            Self::Class => link.class.clone().unwrap_or_else(|| class_by_number(&link.road).to_owned()),
            Self::Region => link.region.clone().unwrap_or_else(|| grid_square(link)),
            Self::Road => link.road.clone(),
            Self::Link => link.id.clone(),
        }
    }
}

fn class_by_number(road: &str) -> &'static str {
    match road.as_bytes() {
        [b'M', b'0'..=b'9', ..] | [.., b'(', b'M', b')'] => "Motorway",
        [b'A', b'0'..=b'9', ..] => "A road",
        [b'B', b'0'..=b'9', ..] => "B road",
        _ => "Unclassified",
    }
}

/// The 100 km square of the National Grid that the middle of a link is in.
fn grid_square(link: &Link) -> String {
    const LETTERS: &[u8; 25] = b"VWXYZQRSTULMNOPFGHJKABCDE";
    let [east, north] = midpoints(&link.line, 1)[0].array().map(|metres| (metres / 100_000.0).floor() as i64);
    // The origin is at the corner of S, which is two large squares east and one north of V.
    let (east, north) = (east + 10, north + 5);
    if !(0..25).contains(&east) || !(0..25).contains(&north) {
        return "No region".to_owned();
    }
    let letter = |east: i64, north: i64| char::from(LETTERS[(5 * north + east) as usize]);
    format!("Square {}{}", letter(east / 5, north / 5), letter(east % 5, north % 5))
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Spread {
    pub mean: f64,
    pub sd: f64,
    /// At 2.5%, 25%, 50%, 75% and 97.5%.
    pub quantiles: [f64; 5],
}

impl Spread {
    pub(super) fn of(mut samples: Vec<f64>) -> Self {
        let quantiles = [0.025, 0.25, 0.5, 0.75, 0.975].map(|p| quantile(&mut samples, p));
        Self { mean: mean(&samples), sd: standard_deviation(&samples), quantiles }
    }
}

/// A year's damage. It is unknown for a group that the maps say nothing about.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Damage {
    pub metres: Option<Spread>,
    pub pounds: Option<Spread>,
}

pub(crate) struct Group {
    pub level: Level,
    pub name: String,
    pub coverage: Coverage,
    /// Indices into [`Exposure::wet_links`].
    wet_links: Vec<usize>,
}

impl Group {
    /// The whole network, then the classes, regions, roads and links, each in order of name.
    pub(crate) fn all(network: &Network, exposure: &Exposure) -> Vec<Self> {
        let at = |level: Level| {
            let mut groups: BTreeMap<String, (Coverage, Vec<usize>)> = BTreeMap::new();
            for (number, link) in network.links.iter().enumerate() {
                let (coverage, wet_links) = groups.entry(level.of(link)).or_default();
                *coverage = coverage.plus(exposure.coverage[number]);
                wet_links.extend(exposure.wet_links.binary_search_by_key(&number, |wet| wet.link).ok());
            }
            groups.into_iter().map(move |(name, (coverage, wet_links))| Self { level, name, coverage, wet_links })
        };
        Level::ALL.into_iter().flat_map(at).collect()
    }

    pub(crate) fn damage(&self, samples: &Samples, costs: Option<&Costs>) -> Damage {
        if self.coverage.mapped_m == 0.0 {
            return Damage::default();
        }
        let priced =
            |costs: &Costs| self.total(samples.count, |wet| samples.of(wet).zip(costs.of(wet)).map(|(m, gbp)| m * gbp));
        Damage { metres: Some(self.total(samples.count, |wet| samples.of(wet))), pounds: costs.map(priced) }
    }

    fn total<I: Iterator<Item = f64>>(&self, count: usize, of_link: impl Fn(usize) -> I) -> Spread {
        let mut sums = vec![0.0; if self.wet_links.is_empty() { 1 } else { count }];
        for &wet in &self.wet_links {
            sums.iter_mut().zip(of_link(wet)).for_each(|(sum, value)| *sum += value);
        }
        Spread::of(sums)
    }
}
