//! `trunkwatch study gauges`

use std::path::PathBuf;

use anyhow::{Context as _, Result, ensure};
use serde::Serialize;

use crate::{
    base::{geo::Point, numeric::round_to, time::Hour},
    cli::Context,
    model::{network::places::name_of, rain::siting::propose},
    publish::tables::{fixed, percent, table},
    sources::places,
    store::Store,
};

/// The roads are tried at about this many points, since the work grows as the square of their number.
const POINTS: usize = 2000;
/// A stored gauge counts as working if it reported in this many of the latest hours with any readings.
const WORKING_WITHIN_H: usize = 168;

#[derive(clap::Args)]
pub(in crate::cli) struct Args {
    /// Today's gauges [default: the stored ones that reported in the last week of data]
    #[arg(long, value_name = "FILE")]
    stations: Option<PathBuf>,
    /// How many sites to propose
    #[arg(long, value_name = "N", default_value_t = 10, value_parser = clap::value_parser!(u16).range(1..=200))]
    count: u16,
    /// Weigh each road by its traffic, and not only by its length
    #[arg(long)]
    by_traffic: bool,
}

#[derive(Serialize)]
struct Site {
    near: String,
    link: String,
    road: String,
    easting: f64,
    northing: f64,
    nearest_gauge_km: f64,
    variance_cut: f64,
}

async fn working(store: &Store) -> Result<Vec<Point>> {
    let stations = store.stations().await?;
    let mut reported = vec![false; stations.len()];
    for hour in store.gauge_hours(Hour(i64::MIN), Hour(i64::MAX)).await?.into_iter().rev().take(WORKING_WITHIN_H) {
        reported
            .iter_mut()
            .zip(store.readings(hour).await?)
            .for_each(|(reported, reading)| *reported |= reading.is_some());
    }
    Ok(stations.iter().zip(reported).filter(|(_, reported)| *reported).map(|(station, _)| station.place).collect())
}

pub(super) async fn run(context: &Context, args: Args) -> Result<()> {
    let store = context.store().await?;
    let gauges = match &args.stations {
        Some(path) => places::stations(path)?.iter().map(|station| station.place).collect(),
        None => working(&store).await?,
    };
    ensure!(!gauges.is_empty(), "no gauge readings are stored; give --stations");
    let network = store.current_network().await?;
    let segments = network.segments();
    let links: Vec<_> = segments
        .of_link
        .iter()
        .zip(&network.links)
        .flat_map(|(range, link)| range.clone().map(move |_| link))
        .collect();
    let weight = |segment: usize| {
        segments.length_km[segment] * if args.by_traffic { links[segment].aadf.unwrap_or(0.0) } else { 1.0 }
    };
    let tried: Vec<usize> = (0..links.len()).step_by(links.len().div_ceil(POINTS)).collect();
    let (points, weights): (Vec<Point>, Vec<f64>) =
        tried.iter().map(|&segment| (segments.middles[segment], weight(segment))).unzip();
    ensure!(weights.iter().any(|&weight| weight > 0.0), "the network has no traffic counts for --by-traffic");

    let sites: Vec<Site> =
        (propose(&gauges, &points, &weights, args.count.into()).context("the gauges cannot be kriged")?.iter())
            .map(|proposal| {
                let (place, link) = (points[proposal.point], links[tried[proposal.point]]);
                let nearest_m = gauges.iter().map(|gauge| gauge.distance_m(place)).fold(f64::MAX, f64::min);
                Site {
                    near: name_of(place),
                    link: link.id.clone(),
                    road: link.road.clone(),
                    easting: place.easting.round(),
                    northing: place.northing.round(),
                    nearest_gauge_km: round_to(nearest_m / 1000.0, 1),
                    variance_cut: round_to(proposal.variance_cut, 5),
                }
            })
            .collect();
    let together: f64 = sites.iter().map(|site| site.variance_cut).sum();
    context.print(
        &serde_json::json!({"gauges": gauges.len(), "variance_cut": round_to(together, 5), "sites": sites}),
        |_| {
            let row = |site: &Site| {
                [
                    site.near.clone(),
                    site.road.clone(),
                    fixed(site.easting, 0),
                    fixed(site.northing, 0),
                    fixed(site.nearest_gauge_km, 1),
                    percent(site.variance_cut),
                ]
            };
            let sites = table(
                ["near", "road", "easting", "northing", "nearest gauge km", "variance cut"],
                sites.iter().map(row),
            );
            format!(
                "{sites}\nAdded in this order to today's {} gauges, they cut the variance along the roads by {}.",
                gauges.len(),
                percent(together)
            )
        },
    )
}
