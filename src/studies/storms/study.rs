//! The paper's three ways to match assets with gusts.

use std::collections::BTreeMap;

use anyhow::{Result, ensure};
use serde::Serialize;

use super::{
    fragility::Fragility,
    gusts::Gusts,
    read::{self, Area, Files},
    tally::{Stock, Tally},
};
use crate::{
    publish::tables::save,
    sources::{account::Reader, simulated},
};

pub(crate) struct Settings {
    /// Without them, the study runs on simulated tables.
    pub files: Option<Files>,
    pub reader: Reader,
    /// A storm is a run of gusts above this.
    pub threshold_ms: f64,
    /// For the simulated tables.
    pub seed: u64,
}

#[derive(Serialize)]
pub(crate) struct Study {
    pub(super) simulated: bool,
    pub(super) threshold_ms: f64,
    one_region: Fragility,
    pub(super) per_area: Fragility,
    per_class: BTreeMap<String, Fragility>,
}

/// One way to match assets with gusts, and what it finds.
pub(super) struct Method<'a> {
    pub name: String,
    pub found: &'a Fragility,
}

impl Study {
    pub(crate) fn run(settings: &Settings) -> Result<Self> {
        let areas = match &settings.files {
            Some(files) => read::areas(files, &settings.reader)?,
            None => simulated_areas(settings.seed)?,
        };
        let threshold_ms = settings.threshold_ms;
        let study = Self {
            simulated: settings.files.is_none(),
            threshold_ms,
            one_region: one_region(&areas, threshold_ms),
            per_area: per_area(&areas, threshold_ms),
            per_class: per_class(&areas, threshold_ms),
        };
        ensure!(study.per_area.storms > 0, "no gust is above {threshold_ms} m/s, so there is no storm to study");
        let left_out = study.per_area.faults_without_gusts;
        if left_out > 0 {
            tracing::warn!("{left_out} faults fall where their area has no gust readings, and are left out");
        }
        if study.per_area.b.is_none() {
            tracing::warn!("no power law is fitted: that needs faults in storms of two different peak gusts");
        }
        Ok(study)
    }

    /// The methods that take all the classes together.
    pub(super) fn pooled_methods(&self) -> [Method<'_>; 2] {
        [
            Method { name: "one region".into(), found: &self.one_region },
            Method { name: "per area".into(), found: &self.per_area },
        ]
    }

    pub(super) fn class_methods(&self) -> Vec<Method<'_>> {
        self.per_class.iter().map(|(class, found)| Method { name: format!("class {class}"), found }).collect()
    }

    pub(super) fn methods(&self) -> impl Iterator<Item = Method<'_>> {
        self.pooled_methods().into_iter().chain(self.class_methods())
    }
}

/// The example goes through the same reader as a user's files.
fn simulated_areas(seed: u64) -> Result<Vec<Area>> {
    let scratch = tempfile::tempdir()?;
    let files = Files {
        assets: scratch.path().join("assets.csv"),
        gusts: scratch.path().join("gusts.csv"),
        faults: scratch.path().join("faults.csv"),
    };
    let [assets, gusts, faults] = simulated::records::storm_tables(seed);
    save(&files.assets, assets)?;
    save(&files.gusts, gusts)?;
    save(&files.faults, faults)?;
    read::areas(&files, &Reader::default())
}

/// Every asset meets the strongest gust in any area.
fn one_region(areas: &[Area], threshold_ms: f64) -> Fragility {
    let gusts: Vec<&Gusts> = areas.iter().map(|area| &area.gusts).collect();
    let stock = Stock {
        area: None,
        gusts: &Gusts::strongest(&gusts),
        faults: areas.iter().flat_map(|area| &area.faults).map(|fault| fault.time).collect(),
        length_km: areas.iter().flat_map(|area| area.length_km.values()).sum(),
    };
    let mut tally = Tally::default();
    tally.add(&stock, threshold_ms);
    Fragility::of(tally)
}

/// Each asset meets the gusts of its own area.
fn per_area(areas: &[Area], threshold_ms: f64) -> Fragility {
    let mut tally = Tally::default();
    for area in areas {
        let faults = area.faults.iter().map(|fault| fault.time).collect();
        let length_km = area.length_km.values().sum();
        tally.add(&Stock { area: Some(&area.name), gusts: &area.gusts, faults, length_km }, threshold_ms);
    }
    Fragility::of(tally)
}

/// The same, with a curve for each class. There are none unless the class of every fault is known.
fn per_class(areas: &[Area], threshold_ms: f64) -> BTreeMap<String, Fragility> {
    let classless = areas.iter().flat_map(|area| &area.faults).filter(|fault| fault.class.is_none()).count();
    if classless > 0 {
        tracing::warn!("there are no curves per class: {classless} faults have no class, and their areas have several");
        return BTreeMap::new();
    }
    let mut tallies = BTreeMap::<String, Tally>::new();
    for area in areas {
        for (class, &length_km) in area.length_km.iter().filter(|(class, _)| !class.is_empty()) {
            let of_class = area.faults.iter().filter(|fault| fault.class.as_ref() == Some(class));
            let faults = of_class.map(|fault| fault.time).collect();
            let stock = Stock { area: Some(&area.name), gusts: &area.gusts, faults, length_km };
            tallies.entry(class.clone()).or_default().add(&stock, threshold_ms);
        }
    }
    tallies.into_iter().map(|(class, tally)| (class, Fragility::of(tally))).collect()
}
