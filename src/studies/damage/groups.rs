//! Damage added up by link, road, class and region. Samples are added before any quantile is taken.

use std::collections::BTreeMap;

use super::{
    costs::Costs,
    exposure::{Coverage, Exposure},
    level::Level,
    samples::Samples,
};
use crate::{
    base::numeric::{BELOW_HIGH, BELOW_LOW, mean, quantile, standard_deviation},
    model::network::Network,
};

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Spread {
    pub mean: f64,
    pub sd: f64,
    /// The 2.5% point.
    pub low: f64,
    pub lower_quartile: f64,
    pub median: f64,
    pub upper_quartile: f64,
    /// The 97.5% point.
    pub high: f64,
}

impl Spread {
    pub(super) fn of(mut samples: Vec<f64>) -> Self {
        let low = quantile(&mut samples, BELOW_LOW);
        let lower_quartile = quantile(&mut samples, 0.25);
        let median = quantile(&mut samples, 0.5);
        let upper_quartile = quantile(&mut samples, 0.75);
        let high = quantile(&mut samples, BELOW_HIGH);
        let sd = standard_deviation(&samples);
        Self { mean: mean(&samples), sd, low, lower_quartile, median, upper_quartile, high }
    }

    pub(super) fn divided_by(self, unit: f64) -> Self {
        Self {
            mean: self.mean / unit,
            sd: self.sd / unit,
            low: self.low / unit,
            lower_quartile: self.lower_quartile / unit,
            median: self.median / unit,
            upper_quartile: self.upper_quartile / unit,
            high: self.high / unit,
        }
    }
}

/// A year's damage. It is unknown for a group that the maps say nothing about.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) struct Damage {
    pub metres: Option<Spread>,
    pub pounds: Option<Spread>,
}

pub(super) struct Group {
    pub level: Level,
    pub name: String,
    pub coverage: Coverage,
    /// Indices into [`Exposure::wet_links`].
    wet_links: Vec<usize>,
}

impl Group {
    /// The whole network, then the classes, regions, roads and links, each in order of name.
    pub(super) fn all(network: &Network, exposure: &Exposure) -> Vec<Self> {
        Level::ALL.into_iter().flat_map(|level| Self::at_level(level, network, exposure)).collect()
    }

    fn at_level(level: Level, network: &Network, exposure: &Exposure) -> impl Iterator<Item = Self> {
        let empty =
            |name: &String| Self { level, name: name.clone(), coverage: Coverage::default(), wet_links: Vec::new() };
        let mut groups = BTreeMap::new();
        for (number, link) in network.links.iter().enumerate() {
            let group = groups.entry(level.of(link)).or_insert_with_key(empty);
            group.coverage = group.coverage.plus(exposure.coverage[number]);
            if let Ok(wet_link) = exposure.wet_links.binary_search_by_key(&number, |wet| wet.link) {
                group.wet_links.push(wet_link);
            }
        }
        groups.into_values()
    }

    pub(super) fn damage(&self, samples: &Samples, costs: Option<&Costs>) -> Damage {
        if self.coverage.mapped_m == 0.0 {
            return Damage::default();
        }
        let metres = self.total(samples.count, |wet_link| samples.of(wet_link));
        let pounds =
            costs.map(|costs| self.total(samples.count, |wet_link| costs.price(wet_link, samples.of(wet_link))));
        Damage { metres: Some(metres), pounds }
    }

    fn total<I: Iterator<Item = f64>>(&self, count: usize, samples_of: impl Fn(usize) -> I) -> Spread {
        // Every sample of a dry group is zero, so one will do.
        let mut sums = vec![0.0; if self.wet_links.is_empty() { 1 } else { count }];
        for &wet_link in &self.wet_links {
            sums.iter_mut().zip(samples_of(wet_link)).for_each(|(sum, value)| *sum += value);
        }
        Spread::of(sums)
    }
}
