//! `trunkwatch network`

use std::path::PathBuf;

use anyhow::{Context as _, Result};
use serde::Serialize;

use super::{Context, output};
use crate::{
    alerts::wording::{count, some_of},
    network::{Network, SEGMENT_M, build::assemble, places::emergency_departments},
    publish::geojson,
    sources::{files::Source, places, roads},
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
    /// GeoJSON lines, in degrees or National Grid metres
    file: PathBuf,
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
}

pub(super) async fn run(context: &Context, command: Command) -> Result<()> {
    let store = context.store().await?;
    if let Command::Import(args) = &command {
        let network = read(args)?;
        let mut writer = store.write().await?;
        writer.add_network(&network).await?;
        writer.commit().await?;
    }
    let (version, _) = store.versions().await?;
    let network = store.network(version).await?;
    store.close().await;
    match command {
        Command::Export => output::print(&geojson::network(&network).to_string()),
        _ => context.print(&describe(version, &network), text),
    }
}

fn read(args: &Import) -> Result<Network> {
    let source = Source::file(&args.file)?;
    let facilities = args.facilities.as_deref().map_or_else(|| Ok(emergency_departments()), places::facilities)?;
    let file = roads::read(&source)?;
    let network = assemble(source.file_name(), file.lines, &facilities, args.segment_m.into());
    Ok(Network { schematic: file.schematic, ..network.with_context(|| source.to_string())? })
}

fn describe(version: i64, network: &Network) -> Description {
    let km = |km: f64| crate::numeric::round_to(km, 3);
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
    }
}

fn text(network: &Description) -> String {
    let size = |links, km: f64, components| {
        format!("{}, {km:.0} km, {}", count(links, "link"), count(components, "component"))
    };
    let mut lines = vec![
        format!("Network {}, from {}", network.version, network.source),
        format!("{}, {}", size(network.links, network.length_km, network.components), count(network.nodes, "node")),
    ];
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
