//! From a road file to the network in use.

use std::path::PathBuf;

use anyhow::{Context, Result, ensure};
use serde::Serialize;

use super::{
    describe::{self, Description},
    terrain,
};
use crate::{
    jobs::grid_choice::GridChoice,
    model::network::{
        Network,
        build::{assemble, put_in_order},
        ground::{Ground, Terrain},
        places::emergency_departments,
        topology, traffic,
    },
    sources::{
        account::Reader,
        places,
        roads::{self, RoadFile},
    },
    store::Store,
};

pub(crate) struct Settings {
    pub file: PathBuf,
    pub layer: Option<String>,
    pub traffic: Option<PathBuf>,
    /// `None` for the built-in list.
    pub facilities: Option<PathBuf>,
    pub annual_rain: GridChoice,
    pub terrain: GridChoice,
    pub trunk_only: bool,
    /// Make each line one link, and join only the ends that meet exactly.
    pub as_drawn: bool,
    /// `None` for what suits the file.
    pub snap_m: Option<f64>,
    pub pair_m: f64,
    pub segment_m: f64,
    pub dry_run: bool,
}

/// What an import did on the way from the file to the network.
#[derive(Serialize)]
pub(crate) struct Imported {
    pub features: usize,
    pub not_lines: usize,
    pub not_roads: usize,
    pub not_trunk: usize,
    #[serde(flatten)]
    pub topology: topology::Report,
    pub traffic: Option<traffic::Matches>,
}

pub(crate) async fn run(store: &Store, settings: &Settings, reader: &Reader) -> Result<(Description, Imported)> {
    let (network, imported) = read(settings, reader).await?;
    let mut writer = store.write().await?;
    let version = writer.add_network(&network).await?;
    if settings.dry_run {
        writer.undo().await?
    } else {
        writer.commit().await?
    }
    Ok((describe::of(version, &network), imported))
}

async fn read(settings: &Settings, reader: &Reader) -> Result<(Network, Imported)> {
    let facilities = match &settings.facilities {
        Some(path) => places::facilities(path, reader)?,
        None => emergency_departments(),
    };
    let counts = settings.traffic.as_deref().map(|path| roads::counts::read(path, reader)).transpose()?;
    let RoadFile { origin, name, mut lines, features, not_lines, not_roads, schematic, from_openstreetmap } =
        roads::read(&settings.file, settings.layer.as_deref(), reader).await?;
    put_in_order(&mut lines);
    let by_number = match &counts {
        Some(counts) => traffic::match_by_number(&mut lines, counts),
        None => 0,
    };

    let all = lines.len();
    if settings.trunk_only {
        lines.retain(|line| line.trunk == Some(true));
        ensure!(all == 0 || !lines.is_empty(), "{origin}: no line is marked as a trunk road; leave out --trunk-only");
    }
    let not_trunk = all - lines.len();

    let (mut lines, topology) = topology::tidy(lines, settings.reach(from_openstreetmap));
    let by_place = counts.map(|counts| traffic::match_by_place(&mut lines, &counts));
    let traffic = by_place.map(|by_place| traffic::Matches { by_number, ..by_place });
    let network = assemble(&name, lines, &facilities, settings.segment_m).context(origin)?;
    let annual_rain = settings.annual_rain.normals(&network.segments().middles, reader)?;
    let terrain = match &settings.terrain {
        GridChoice::BuiltIn => Terrain::BuiltIn,
        GridChoice::Off => Terrain::Off,
        GridChoice::File(path) => Terrain::Surveyed(terrain::survey(path, &network, reader)?),
    };
    Ok((
        Network { schematic, ground: Ground { annual_rain, terrain }, ..network },
        Imported { features, not_lines, not_roads, not_trunk, topology, traffic },
    ))
}

impl Settings {
    fn reach(&self, from_openstreetmap: bool) -> Option<topology::Reach> {
        // OpenStreetMap's roads meet exactly or not at all.
        let usual_snap_m = if from_openstreetmap { 0.0 } else { topology::SNAP_M };
        let reach = topology::Reach { snap_m: self.snap_m.unwrap_or(usual_snap_m), pair_m: self.pair_m };
        (!self.as_drawn).then_some(reach)
    }
}
