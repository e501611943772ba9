//! Trying new gauges at points along the roads.

use std::path::PathBuf;

use anyhow::{Context, Result, ensure};
use serde::{Serialize, Serializer};

use super::read;
use crate::{
    base::{geo::Point, numeric::round_to, units::M_PER_KM},
    model::{
        network::{Link, Network, places::name_of},
        rain::siting::propose,
    },
    sources::account::Reader,
    store::Store,
};

/// The roads are tried at about this many points, since the work grows as the square of their number.
const CANDIDATES: usize = 2000;
const CUT_DECIMALS: i32 = 5;

pub(crate) struct Settings {
    /// A table of today's gauges. Without one, they are the stored gauges that are working.
    pub stations: Option<PathBuf>,
    pub reader: Reader,
    /// How many to propose.
    pub sites: usize,
    /// Weigh each road by its traffic, and not only by its length.
    pub by_traffic: bool,
}

#[derive(Serialize)]
pub(crate) struct Study {
    /// How many there are today.
    pub(super) gauges: usize,
    /// The share by which all the sites together cut the variance along the roads.
    #[serde(serialize_with = "rounded_cut")]
    pub(super) variance_cut: f64,
    /// In the order in which to add them.
    pub(super) sites: Vec<Site>,
}

fn rounded_cut<S: Serializer>(cut: &f64, serializer: S) -> Result<S::Ok, S::Error> {
    serializer.serialize_f64(round_to(*cut, CUT_DECIMALS))
}

#[derive(Serialize)]
pub(super) struct Site {
    pub near: String,
    pub link: String,
    pub road: String,
    pub easting: f64,
    pub northing: f64,
    pub nearest_gauge_km: f64,
    pub variance_cut: f64,
}

/// A point on a road where a gauge could go.
struct Candidate<'a> {
    place: Point,
    link: &'a Link,
    /// How much the rain there matters.
    weight: f64,
}

impl Study {
    pub(crate) async fn run(settings: &Settings, store: &Store) -> Result<Self> {
        let gauges = match &settings.stations {
            Some(path) => read::listed_gauges(path, &settings.reader)?,
            None => read::working_gauges(store).await?,
        };
        ensure!(!gauges.is_empty(), "no gauge readings are stored; give --stations");
        let network = store.current_network().await?;

        let candidates = candidates(&network, settings.by_traffic);
        let places: Vec<Point> = candidates.iter().map(|candidate| candidate.place).collect();
        let weights: Vec<f64> = candidates.iter().map(|candidate| candidate.weight).collect();
        ensure!(weights.iter().any(|&weight| weight > 0.0), "the network has no traffic counts for --by-traffic");

        let proposals = propose(&gauges, &places, &weights, settings.sites).context("the gauges cannot be kriged")?;
        let sites: Vec<Site> = proposals
            .iter()
            .map(|proposal| Site::new(&candidates[proposal.point], proposal.variance_cut, &gauges))
            .collect();
        Ok(Self { gauges: gauges.len(), variance_cut: sites.iter().map(|site| site.variance_cut).sum(), sites })
    }
}

/// The middles of segments, taken at even steps through the network.
fn candidates(network: &Network, by_traffic: bool) -> Vec<Candidate<'_>> {
    let segments = network.segments();
    let mut link_of_segment = Vec::new();
    for (link, range) in network.links.iter().zip(&segments.of_link) {
        link_of_segment.extend(std::iter::repeat_n(link, range.len()));
    }
    let candidate = |segment: usize| {
        let link = link_of_segment[segment];
        let traffic = if by_traffic { link.aadf.unwrap_or(0.0) } else { 1.0 };
        Candidate { place: segments.middles[segment], link, weight: segments.length_km[segment] * traffic }
    };
    let count = link_of_segment.len();
    (0..count).step_by(count.div_ceil(CANDIDATES)).map(candidate).collect()
}

impl Site {
    fn new(&Candidate { place, link, .. }: &Candidate<'_>, variance_cut: f64, gauges: &[Point]) -> Self {
        let nearest_m = gauges.iter().map(|gauge| gauge.distance_m(place)).fold(f64::MAX, f64::min);
        Self {
            near: name_of(place),
            link: link.id.clone(),
            road: link.road.clone(),
            easting: place.easting.round(),
            northing: place.northing.round(),
            nearest_gauge_km: round_to(nearest_m / M_PER_KM, 1),
            variance_cut: round_to(variance_cut, CUT_DECIMALS),
        }
    }
}
