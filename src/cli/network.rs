//! `trunkwatch network`

use std::path::PathBuf;

use anyhow::{Context as _, Result, ensure};
use serde::Serialize;

use super::{Context, output};
use crate::{
    base::words::{count, some_of},
    model::network::{Network, SEGMENT_M, build::assemble, places::emergency_departments, topology, traffic},
    publish::geojson,
    sources::{places, roads, roads::RoadFile},
};

#[derive(clap::Subcommand)]
pub(super) enum Command {
    /// Put a new network in use; history, incidents and curves are kept
    Import(Import),
    /// Describe the network in use
    Show,
    /// Print the network in use as GeoJSON
    Export,
}

#[derive(clap::Args)]
pub(super) struct Import {
    /// GeoJSON, a shapefile, a GeoPackage, OSM XML, a zip or folder of them, or the address of a file or ArcGIS layer
    file: PathBuf,
    /// Read only the layers or members whose names contain this
    #[arg(long, value_name = "NAME")]
    layer: Option<String>,
    /// The Department for Transport's annual average daily flows, for the links that have no traffic of their own
    #[arg(long, value_name = "FILE")]
    traffic: Option<PathBuf>,
    /// Keep only the lines that are marked as trunk roads
    #[arg(long)]
    trunk_only: bool,
    /// Join a loose end to a road within this distance [default: 50, or 0 for OpenStreetMap]
    #[arg(long, value_name = "M", value_parser = clap::value_parser!(u32).range(0..=1000))]
    snap_m: Option<u32>,
    /// Merge opposite carriageways of one road within this distance; 0 keeps them apart
    #[arg(long, value_name = "M", default_value_t = topology::PAIR_M as u32, value_parser = clap::value_parser!(u32).range(0..=500))]
    pair_m: u32,
    /// Make each line one link, and join only the ends that meet exactly
    #[arg(long, conflicts_with_all = ["snap_m", "pair_m"])]
    as_drawn: bool,
    /// A table of emergency departments and their places [default: the built-in list]
    #[arg(long, value_name = "FILE")]
    facilities: Option<PathBuf>,
    /// The longest that a segment may be
    #[arg(long, value_name = "M", default_value_t = SEGMENT_M as u32, value_parser = clap::value_parser!(u32).range(10..=1000))]
    segment_m: u32,
}

#[derive(Serialize)]
struct Description {
    version: i64,
    source: String,
    schematic: bool,
    /// These four count every imported link, trunk or not.
    links: usize,
    nodes: usize,
    length_km: f64,
    components: usize,
    assessed_links: usize,
    assessed_length_km: f64,
    assessed_components: usize,
    segments: usize,
    links_without_traffic: usize,
    facilities: usize,
    facilities_off_network: Vec<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    import: Option<Imported>,
}

/// What an import did on the way from the file to the network.
#[derive(Serialize)]
struct Imported {
    features: usize,
    not_lines: usize,
    not_roads: usize,
    not_trunk: usize,
    #[serde(flatten)]
    topology: topology::Report,
    traffic: Option<traffic::Matches>,
}

pub(super) async fn run(context: &Context, command: Command) -> Result<()> {
    let store = context.store().await?;
    let mut import = None;
    if let Command::Import(args) = &command {
        let (network, imported) = read(args).await?;
        let mut writer = store.write().await?;
        writer.add_network(&network).await?;
        writer.commit().await?;
        import = Some(imported);
    }
    let (version, _) = store.versions().await?;
    let network = store.network(version).await?;
    store.close().await;
    match command {
        Command::Export => output::print(&geojson::network(&network).to_string()),
        _ => context.print(&Description { import, ..describe(version, &network) }, text),
    }
}

async fn read(args: &Import) -> Result<(Network, Imported)> {
    let facilities = args.facilities.as_deref().map_or_else(|| Ok(emergency_departments()), places::facilities)?;
    let counts = args.traffic.as_deref().map(roads::counts::read).transpose()?;
    let RoadFile { origin, name, mut lines, features, not_lines, not_roads, schematic, from_openstreetmap } =
        roads::read(&args.file, args.layer.as_deref()).await?;
    let by_number = counts.as_ref().map_or(0, |counts| traffic::match_by_number(&mut lines, counts));
    let all = lines.len();
    if args.trunk_only {
        lines.retain(|line| line.trunk == Some(true));
        ensure!(all == 0 || !lines.is_empty(), "{origin}: no line is marked as a trunk road; leave out --trunk-only");
    }
    let not_trunk = all - lines.len();
    // OpenStreetMap's roads meet exactly or not at all.
    let usual_snap_m = if from_openstreetmap { 0.0 } else { topology::SNAP_M };
    let reach = topology::Reach { snap_m: args.snap_m.map_or(usual_snap_m, f64::from), pair_m: args.pair_m.into() };
    let (mut lines, topology) = topology::tidy(lines, (!args.as_drawn).then_some(reach));
    let traffic = counts.map(|counts| traffic::Matches { by_number, ..traffic::match_by_place(&mut lines, &counts) });
    let network = assemble(&name, lines, &facilities, args.segment_m.into()).context(origin)?;
    Ok((Network { schematic, ..network }, Imported { features, not_lines, not_roads, not_trunk, topology, traffic }))
}

fn describe(version: i64, network: &Network) -> Description {
    let km = |km: f64| crate::base::numeric::round_to(km, 3);
    Description {
        version,
        source: network.source.clone(),
        schematic: network.schematic,
        links: network.all_links().count(),
        nodes: network.nodes.len(),
        length_km: km(network.all_links().map(|link| link.length_km).sum()),
        components: network.components(network.all_links()),
        assessed_links: network.links.len(),
        assessed_length_km: km(network.length_km()),
        assessed_components: network.components(network.links.iter()),
        segments: network.segments().middles.len(),
        links_without_traffic: network.links.iter().filter(|link| link.aadf.is_none()).count(),
        facilities: network.facilities.len(),
        facilities_off_network: network
            .facilities
            .iter()
            .filter(|facility| facility.node.is_none())
            .map(|facility| facility.name.clone())
            .collect(),
        import: None,
    }
}

fn what_was_done(import: &Imported) -> Vec<String> {
    let done = &import.topology;
    let steps = [
        (import.not_lines, "features left out that are not lines".to_owned()),
        (import.not_roads, "paths, tracks and service roads left out".to_owned()),
        (import.not_trunk, "lines left out that are not trunk roads".to_owned()),
        (done.repeats, format!("repeated lines left out, {:.3} km", done.repeated_km)),
        (done.cuts_at_shared_vertices, "cuts made where lines share a vertex".to_owned()),
        (done.crossings_kept_apart, "shared vertices kept apart, being on different levels".to_owned()),
        (done.gaps_closed, format!("gaps closed, the widest {:.1} m", done.widest_gap_m)),
        (done.carriageway_pairs, format!("pairs of carriageways merged, {:.3} km less", done.paired_km)),
        (done.collapsed, format!("short lines that became part of a junction, {:.3} km", done.collapsed_km)),
        (done.chain_joins, "joins made between lines that follow on".to_owned()),
    ];
    let mut lines = vec![format!("Read {}, {:.3} km", count(import.features, "feature"), done.read_km)];
    lines.extend(steps.iter().filter(|(times, _)| *times > 0).map(|(times, step)| format!("{times:>7}  {step}")));
    lines.extend(import.traffic.as_ref().map(|traffic| {
        format!(
            "Traffic from {}: {} by number, {} by place, {} from further along the road",
            count(traffic.count_points, "count point"),
            traffic.by_number,
            traffic.by_place,
            traffic.borrowed
        )
    }));
    lines
}

fn text(network: &Description) -> String {
    let size = |links, km: f64, components| {
        let decimals = usize::from(km < 100.0);
        format!("{}, {km:.decimals$} km, {}", count(links, "link"), count(components, "component"))
    };
    let mut lines = network.import.as_ref().map(what_was_done).unwrap_or_default();
    lines.extend([
        format!("Network {}, from {}", network.version, network.source),
        format!("{}, {}", size(network.links, network.length_km, network.components), count(network.nodes, "node")),
    ]);
    if network.assessed_links < network.links {
        lines.push(format!(
            "Trunk roads: {}. The others serve as detours.",
            size(network.assessed_links, network.assessed_length_km, network.assessed_components)
        ));
    }
    lines.push(format!(
        "{}; {} without a traffic count",
        count(network.segments, "segment"),
        count(network.links_without_traffic, "link")
    ));
    lines.push(match &network.facilities_off_network[..] {
        [] => count(network.facilities, "emergency department"),
        off => {
            format!("{}; not on this network: {}", count(network.facilities, "emergency department"), some_of(off, 4))
        }
    });
    if network.schematic {
        lines.push("This is a SCHEMATIC, drawn through place names with rough traffic. Import a surveyed network for real use.".into());
    }
    lines.join("\n")
}
