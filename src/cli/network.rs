//! `trunkwatch network`

use std::path::PathBuf;

use anyhow::Result;
use serde::Serialize;

use super::{Context, flags::DryRun, output};
use crate::{
    base::words::{count, some_of},
    jobs::{
        grid_choice::{BUILT_IN, GridChoice, NONE},
        network::{
            describe::{self, AnnualRain, Description, TerrainFacts},
            import::{self, Imported, Settings},
        },
    },
    model::network::{SEGMENT_M, places::name_of, topology},
    publish::geojson,
};

/// A shorter length is given to a tenth of a kilometre.
const WHOLE_KM_FROM: f64 = 100.0;
const FACILITIES_NAMED: usize = 4;
const GAPS_NAMED: usize = 12;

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
    /// GeoJSON, a shapefile, a GeoPackage, OSM XML or PBF, a zip or folder of them, or the address of a file or ArcGIS layer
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
    #[arg(long, value_name = "M", default_value_t = topology::PAIR_M as u32)]
    #[arg(value_parser = clap::value_parser!(u32).range(0..=500))]
    pair_m: u32,
    /// Make each line one link, and join only the ends that meet exactly
    #[arg(long, conflicts_with_all = ["snap_m", "pair_m"])]
    as_drawn: bool,
    /// A table of emergency departments and their places [default: the built-in list]
    #[arg(long, value_name = "FILE")]
    facilities: Option<PathBuf>,
    /// The normal rain of a year in mm, as a GeoTIFF or an ASCII grid; "none" for no normals at all
    #[arg(long, value_name = "FILE", default_value = BUILT_IN)]
    annual_rain: GridChoice,
    /// Heights in metres: OS Terrain 50 as it is downloaded, a GeoTIFF or an ASCII grid; "none" for flat ground
    #[arg(long, value_name = "FILE", default_value = BUILT_IN)]
    terrain: GridChoice,
    /// The longest that a segment may be
    #[arg(long, value_name = "M", default_value_t = SEGMENT_M as u32)]
    #[arg(value_parser = clap::value_parser!(u32).range(10..=1000))]
    segment_m: u32,
    #[command(flatten)]
    dry_run: DryRun,
}

impl From<Import> for Settings {
    fn from(args: Import) -> Self {
        Self {
            file: args.file,
            layer: args.layer,
            traffic: args.traffic,
            facilities: args.facilities,
            annual_rain: args.annual_rain,
            terrain: args.terrain,
            trunk_only: args.trunk_only,
            as_drawn: args.as_drawn,
            snap_m: args.snap_m.map(f64::from),
            pair_m: args.pair_m.into(),
            segment_m: args.segment_m.into(),
            dry_run: args.dry_run.dry_run,
        }
    }
}

#[derive(Serialize)]
struct Shown {
    #[serde(flatten)]
    network: Description,
    #[serde(skip_serializing_if = "Option::is_none")]
    import: Option<Imported>,
}

pub(super) async fn run(context: &Context, command: Command) -> Result<()> {
    let dry_run = matches!(&command, Command::Import(args) if args.dry_run.dry_run);
    let store = context.store_for_import(dry_run).await?;
    match command {
        Command::Import(args) => {
            let settings = Settings::from(args);
            let (network, import) = import::run(&store, &settings, &context.reader).await?;
            store.close().await;
            context.print_import(&Shown { network, import: Some(import) }, settings.dry_run, text)
        }
        Command::Show => {
            let network = describe::in_use(&store).await?;
            store.close().await;
            context.print(&Shown { network, import: None }, text)
        }
        Command::Export => {
            let network = store.current_network().await?;
            store.close().await;
            output::print(&geojson::network(&network).to_string())
        }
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
    if let Some(traffic) = &import.traffic {
        lines.push(format!(
            "Traffic from {}: {} by number, {} by place, {} from further along the road",
            count(traffic.count_points, "count point"),
            traffic.by_number,
            traffic.by_place,
            traffic.borrowed
        ));
    }
    lines
}

fn size(links: usize, km: f64, components: usize) -> String {
    let decimals = if km < WHOLE_KM_FROM { 1 } else { 0 };
    format!("{}, {km:.decimals$} km, {}", count(links, "link"), count(components, "component"))
}

fn text(Shown { network, import }: &Shown) -> String {
    let mut lines = import.as_ref().map(what_was_done).unwrap_or_default();
    lines.push(format!("Network {}, from {}", network.version, network.source));
    let whole = size(network.links, network.length_km, network.components);
    lines.push(format!("{whole}, {}", count(network.nodes, "node")));
    if network.assessed_links < network.links {
        let assessed = size(network.assessed_links, network.assessed_length_km, network.assessed_components);
        lines.push(format!("Trunk roads: {assessed}. The others serve as detours."));
    }
    let uncounted = count(network.links_without_traffic, "link");
    lines.push(format!("{}; {uncounted} without a traffic count", count(network.segments, "segment")));
    let facilities = count(network.facilities, "emergency department");
    lines.push(match &network.facilities_off_network[..] {
        [] => facilities,
        off => format!("{facilities}; not on this network: {}", some_of(off, FACILITIES_NAMED)),
    });
    lines.push(annual_rain_text(&network.annual_rain));
    lines.push(terrain_text(&network.terrain));
    if network.schematic {
        let caution = "This is a SCHEMATIC, drawn through place names with rough traffic.";
        lines.push(format!("{caution} Import a surveyed network for real use."));
    }
    lines.join("\n")
}

fn annual_rain_text(rain: &AnnualRain) -> String {
    let Some((least_mm, most_mm)) = rain.least_mm.zip(rain.most_mm) else {
        return "Annual rain: unknown, so rain is judged alike everywhere".to_owned();
    };
    let mut text = format!("Annual rain ({}): {least_mm} to {most_mm} mm", rain.source);
    if rain.off_grid_km > 0.0 {
        text += &format!("; {:.1} km of road is off that grid, and has the built-in surface", rain.off_grid_km);
    }
    if rain.unknown_km > 0.0 {
        text += &format!("; unknown on {:.1} km", rain.unknown_km);
    }
    text
}

fn terrain_text(terrain: &TerrainFacts) -> String {
    if terrain.source == NONE {
        return "Terrain: none, so every road is taken to be on flat ground".to_owned();
    }
    let source =
        if terrain.source == BUILT_IN { "built-in, for the Scottish trunk roads alone" } else { &terrain.source };
    let mut text = format!("Terrain ({source}): {:.0} km of road under steep ground", terrain.steep_km);
    if let Some(highest) = terrain.high_points.first() {
        text += &format!("; highest {} m, on the {} near {}", highest.height_m, highest.road, name_of(highest.place));
    }
    if terrain.gap_km > 0.0 {
        // Those that have a fault matter more than those that were never there.
        let mut gaps: Vec<&String> = terrain.gaps.iter().collect();
        gaps.sort_by_key(|gap| std::cmp::Reverse(gap.len()));
        text += &format!(
            "\nGAPS in the terrain beside {:.1} km of road, in {}. The built-in table stands in, and no road there \
             counts as flat.",
            terrain.gap_km,
            some_of(gaps, GAPS_NAMED)
        );
    }
    text
}
