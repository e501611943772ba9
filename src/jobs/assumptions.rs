//! What an installation still takes for granted, and the next step for each.

use anyhow::Result;
use serde::Serialize;

use crate::{
    config::Config,
    model::network::{Network, ground::Terrain, schematic},
    store::Store,
};

#[derive(Serialize)]
pub(crate) struct Assumption {
    pub part: &'static str,
    pub assumed: &'static str,
    pub next: &'static str,
}

/// Each import replaces the last, so every step gives the whole command.
const IMPORT: &str = "trunkwatch network import ROADS --traffic COUNTS --terrain terr50_gagg_gb.zip";

const UNREAD: Assumption = Assumption {
    part: "database",
    assumed: "The database was not read, so nothing is known of the roads or the curves.",
    next: "trunkwatch check",
};
const NO_TRAFFIC: Assumption = Assumption {
    part: "traffic",
    assumed: "Most links have no traffic count, so busy and quiet roads are judged alike.",
    next: IMPORT,
};
const SCHEMATIC: Assumption = Assumption {
    part: "roads",
    assumed: "The roads are a schematic, which can lie a kilometre or two from the real ones.",
    next: IMPORT,
};
const NO_DETOURS: Assumption = Assumption {
    part: "detours",
    assumed: "There are no detour roads, so a place may seem cut off when it is not. An OpenStreetMap extract has them.",
    next: IMPORT,
};
const BUILT_IN_TERRAIN: Assumption = Assumption {
    part: "terrain",
    assumed: "No terrain is imported. Steep ground and heights are from a coarse table of the Scottish trunk roads.",
    next: IMPORT,
};
const NO_TERRAIN: Assumption = Assumption {
    assumed: "There is no terrain, so every road is on flat ground, with no landslides.",
    ..BUILT_IN_TERRAIN
};
const NO_KEY: Assumption = Assumption {
    part: "key",
    assumed: "There is no SEPA access key. The allowance without one is shared, and can run out before the day ends.",
    next: "ask SEPA for a key, set sepa.access_key_file, and run: trunkwatch check",
};
const NO_TOKEN: Assumption = Assumption {
    part: "token",
    assumed: "There is no HTTP token, so nobody can acknowledge an alert or report a closure on the map.",
    next: "head -c 32 /dev/urandom | base64 > http-token, and set http.token_file to that file",
};
const NO_OUTPUT: Assumption = Assumption {
    part: "output",
    assumed: "No output is known to reach a person. An alert waits on the map and the broker until someone looks.",
    next: "set alertmanager.url, or a url under [webhooks.NAME], and run: trunkwatch check",
};
const NOT_CALIBRATED: Assumption = Assumption {
    part: "curves",
    assumed: "The curves are not calibrated, so every probability is an assumption.",
    next: "trunkwatch incidents import LOG; fetch and replay its period; trunkwatch refit",
};

/// For `check`'s own line on the key.
pub(crate) fn sepa_warning(config: &Config) -> Option<&'static str> {
    (config.sepa.enabled && config.sepa.access_key.is_none()).then_some(NO_KEY.assumed)
}

pub(crate) fn in_settings(config: &Config) -> Vec<Assumption> {
    let reaches_a_person = config.pushes().any(|(_, push)| push.url.is_some());
    standing([
        (config.sepa.access_key.is_none(), NO_KEY),
        (!config.http.allows_changes(), NO_TOKEN),
        (!reaches_a_person, NO_OUTPUT),
    ])
}

pub(crate) async fn in_store(store: &Store) -> Result<Vec<Assumption>> {
    Ok(in_model(&*store.current_network().await?, store.active_curves().await?.curves.calibrated))
}

pub(crate) fn unread() -> Vec<Assumption> {
    vec![UNREAD]
}

/// Those of a database that has yet to be made.
pub(crate) fn at_first() -> Vec<Assumption> {
    in_model(&schematic::schematic(), false)
}

fn in_model(network: &Network, is_calibrated: bool) -> Vec<Assumption> {
    let terrain = &network.ground.terrain;
    let uncounted = network.links.iter().filter(|link| link.aadf.is_none()).count();
    standing([
        (network.schematic, SCHEMATIC),
        (uncounted * 2 > network.links.len(), NO_TRAFFIC),
        (network.all_links().count() == network.links.len(), NO_DETOURS),
        (matches!(terrain, Terrain::BuiltIn), BUILT_IN_TERRAIN),
        (matches!(terrain, Terrain::Off), NO_TERRAIN),
        (!is_calibrated, NOT_CALIBRATED),
    ])
}

fn standing(all: impl IntoIterator<Item = (bool, Assumption)>) -> Vec<Assumption> {
    all.into_iter().filter_map(|(stands, assumption)| stands.then_some(assumption)).collect()
}
