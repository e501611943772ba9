//! The study as JSON, and the files that it writes.

use std::path::Path;

use anyhow::Result;
use serde_json::{Value, json};

use super::{
    exposure::Coverage,
    groups::{Damage, Spread},
    level::Level,
    report,
    study::{Outcome, Study},
};
use crate::{
    base::numeric::{round_to, significant},
    model::network::Link,
    publish::{
        geojson,
        tables::{make_folder, save},
    },
    studies::formats::{self, Fields},
};

/// The significant digits of a statistic of damage.
const DIGITS: i32 = 9;
const METRE_DECIMALS: i32 = 1;

/// The lists in each result of the JSON.
const LISTS: [(&str, Level); 4] =
    [("classes", Level::Class), ("regions", Level::Region), ("roads", Level::Road), ("links", Level::Link)];

pub(crate) fn json(study: &Study, cautions: &[String]) -> Value {
    json!({
        "samples": study.settings.samples,
        "seed": study.settings.seed,
        "spacing_m": study.settings.spacing_m,
        "flooded_points": study.exposure.points.len(),
        "return_periods": study.exposure.years,
        "function": study.function,
        "fit": study.fit,
        "coverage": lengths(study.whole_coverage()),
        "cautions": cautions,
        "results": study.outcomes.iter().map(|outcome| result(study, outcome)).collect::<Vec<_>>(),
    })
}

fn result(study: &Study, outcome: &Outcome) -> Fields {
    let correlation = &outcome.correlation;
    let mut fields = fields_of(json!({"length_m": correlation.length_m(), "kernels": correlation.kernels()}));
    fields.extend(statistics(study, outcome.whole_network()));
    for (name, level) in LISTS {
        let entry = |group: usize| record(json!({level.word(): study.groups[group].name}), study, outcome, group);
        fields.insert(name.to_owned(), study.ranked(level).into_iter().map(entry).collect());
    }
    fields
}

pub(crate) fn save_files(study: &Study, cautions: &[String], folder: &Path) -> Result<()> {
    make_folder(folder)?;
    save(&folder.join("report.html"), report::page(study, cautions)?)?;
    save(&folder.join("damage.csv"), csv(study)?)?;
    save(&folder.join("links.geojson"), features(study).to_string())
}

/// One row for each correlation and group.
fn csv(study: &Study) -> Result<Vec<u8>> {
    let row = |outcome: &Outcome, group: usize| {
        let labels = json!({
            "correlation": outcome.correlation.words(),
            "length_m": outcome.correlation.length_m(),
            "level": study.groups[group].level.word(),
            "name": study.groups[group].name,
        });
        record(labels, study, outcome, group)
    };
    let rows_of = |outcome| (0..study.groups.len()).map(move |group| row(outcome, group));
    formats::csv(study.outcomes.iter().flat_map(rows_of))
}

/// One feature for each link and correlation, so that a GIS can filter on `correlation`.
fn features(study: &Study) -> Value {
    let features_of =
        |(number, outcome)| study.network.links.iter().map(move |link| feature(study, outcome, number, link));
    geojson::collection((1..).zip(&study.outcomes).flat_map(features_of))
}

fn feature(study: &Study, outcome: &Outcome, outcome_number: usize, link: &Link) -> Value {
    let labels = json!({
        "link_id": link.id,
        "road": link.road,
        "name": link.name,
        "class": Level::Class.of(link),
        "region": Level::Region.of(link),
        "correlation": outcome.correlation.words(),
        "length_m": outcome.correlation.length_m(),
    });
    let properties = record(labels, study, outcome, study.group_of(link));
    let mut feature = geojson::feature(link, properties.into());
    feature["id"] = format!("{}/{outcome_number}", link.id).into();
    feature
}

/// An object of `labels`, followed by a group's damage and its lengths of road.
fn record(labels: Value, study: &Study, outcome: &Outcome, group: usize) -> Fields {
    let mut fields = fields_of(labels);
    fields.extend(statistics(study, &outcome.damages[group]));
    fields.extend(lengths(&study.groups[group].coverage));
    fields
}

fn fields_of(object: Value) -> Fields {
    if let Value::Object(fields) = object { fields } else { Fields::new() }
}

fn lengths(coverage: &Coverage) -> Fields {
    let mut fields = fields_of(json!(coverage));
    for metres in fields.values_mut() {
        *metres = json!(metres.as_f64().map(|metres| round_to(metres, METRE_DECIMALS)));
    }
    fields
}

/// `mean_m`, `sd_m` and so on, and the same in pounds if there are costs.
fn statistics(study: &Study, damage: &Damage) -> Fields {
    let mut fields = Fields::new();
    add_spread(&mut fields, damage.metres, "m");
    if study.is_priced() {
        add_spread(&mut fields, damage.pounds, "gbp");
    }
    fields
}

fn add_spread(fields: &mut Fields, spread: Option<Spread>, unit: &str) {
    let mut add = |name: &str, pick: fn(Spread) -> f64| {
        let value = spread.map(|spread| significant(pick(spread), DIGITS));
        fields.insert(format!("{name}_{unit}"), json!(value));
    };
    add("mean", |spread| spread.mean);
    add("sd", |spread| spread.sd);
    add("low", |spread| spread.low);
    add("lower_quartile", |spread| spread.lower_quartile);
    add("median", |spread| spread.median);
    add("upper_quartile", |spread| spread.upper_quartile);
    add("high", |spread| spread.high);
}
