//! Network resilience: the weighted number of reliable independent pathways (WIPW) of Zhang and Wang (2016).
//!
//! ```
//! use trunkwatch::resilience::{Link, Pathways};
//!
//! // A ring offers two independent pathways between any two of its nodes.
//! let ring = [("A", "B"), ("B", "C"), ("C", "A")].map(|(from, to)| Link::new(from, to, 10.0, Some(5000.0)));
//! let pathways = Pathways::find(&ring, &["A"])?;
//! assert!((pathways.baseline() - 2.0).abs() < 1e-12);
//! assert!((pathways.wipw(&[0.0, 1.0, 1.0])? - 1.0).abs() < 0.35);
//! # Ok::<(), trunkwatch::resilience::Error>(())
//! ```
//!
//! For each pair of nodes the shortest route is taken, its links are removed, and so on until none is left. A pathway's
//! reliability is the product of its links'. Half of its weight goes by its shortness and half by its least traffic,
//! and a pair's weights average 1. A node weighs in inverse proportion to its road distance from an emergency node.
//!
//! The definition is second-hand, chiefly from Ashrafi et al., and may differ from the original in detail.

pub(crate) mod access;
pub(crate) mod detour;
mod graph;
mod index;
mod pairs;
mod search;
mod tree;

pub use index::Pathways;

use crate::model::network::Network;

/// A two-way road between two named nodes.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Link {
    /// The node at one end.
    pub from: String,
    /// The node at the other end.
    pub to: String,
    /// Length in kilometres.
    pub length_km: f64,
    /// Vehicles a day. A link without a count takes the median of those that have one.
    pub aadf: Option<f64>,
}

impl Link {
    /// A link with these ends, length and daily traffic.
    pub fn new(from: impl Into<String>, to: impl Into<String>, length_km: f64, aadf: Option<f64>) -> Self {
        Self { from: from.into(), to: to.into(), length_km, aadf }
    }

    fn is_sound(&self) -> bool {
        let has_length = self.length_km > 0.0 && self.length_km.is_finite();
        has_length && self.aadf.is_none_or(|aadf| aadf >= 0.0 && aadf.is_finite())
    }
}

/// Why an index cannot be worked out. Links are numbered from 1.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The list of links is empty.
    #[error("there are no links")]
    NoLinks,
    /// A length is not above zero, or a traffic count is below it.
    #[error("link {0} needs a length above zero and traffic of zero or more")]
    BadLink(usize),
    /// An emergency node is not the end of any link.
    #[error("the emergency node {0:?} is not the end of any link")]
    UnknownNode(String),
    /// There is not exactly one reliability from 0 to 1 for each link.
    #[error("each of the {0} links needs one reliability from 0 to 1")]
    BadReliabilities(usize),
}

impl Pathways {
    /// The independent pathways over a network's assessed links.
    pub(crate) fn of_network(network: &Network) -> Result<Self, Error> {
        let id = |node: usize| network.nodes[node].id.as_str();
        let links: Vec<_> = (network.links.iter())
            .map(|link| Link::new(id(link.ends[0]), id(link.ends[1]), link.length_km, link.aadf))
            .collect();
        let emergency: Vec<_> = network.emergency_nodes().map(id).collect();
        Self::find(&links, &emergency)
    }
}

#[cfg(test)]
mod tests {
    use super::Pathways;
    use crate::model::network::topology::tests::tidied_tangles;

    #[test]
    fn pathways_are_found_over_any_tidied_tangle() {
        for network in tidied_tangles() {
            assert_eq!(Pathways::of_network(&network).err(), None);
        }
    }
}
