//! The study as text, JSON, CSV and GeoJSON.

use anyhow::Result;
use serde_json::{Map, Value, json};

use super::groups::{Damage, Group, Level, Spread};
use crate::{
    base::numeric::{round_to, significant},
    cli::study::damage::{Study, args::Correlation},
    publish::{geojson, tables::table},
    studies::figures,
};

type Fields = Map<String, Value>;

fn lengths(group: &Group) -> Fields {
    let Value::Object(fields) = json!(group.coverage) else { return Fields::new() };
    fields.into_iter().map(|(name, metres)| (name, json!(metres.as_f64().map(|metres| round_to(metres, 1))))).collect()
}

/// `mean_m`, `sd_m` and so on, and the same in pounds if there are costs.
fn statistics(study: &Study<'_>, damage: &Damage) -> Fields {
    let named = |spread: Option<Spread>, unit: &'static str| {
        let values = spread.map(|Spread { mean, sd, quantiles: [a, b, c, d, e] }| [mean, sd, a, b, c, d, e]);
        let names = ["mean", "sd", "low", "lower_quartile", "median", "upper_quartile", "high"].into_iter().enumerate();
        names.map(move |(at, name)| (format!("{name}_{unit}"), json!(values.map(|values| significant(values[at], 9)))))
    };
    let priced = study.outcomes[0].1[0].pounds.is_some();
    named(damage.metres, "m").chain(named(damage.pounds, "gbp").filter(|_| priced)).collect()
}

fn joined(start: Value, more: impl IntoIterator<Item = Fields>) -> Fields {
    let start = if let Value::Object(fields) = start { fields } else { Fields::new() };
    start.into_iter().chain(more.into_iter().flatten()).collect()
}

pub(crate) fn json(study: &Study<'_>, cautions: &[String]) -> Value {
    let result = |(correlation, damages): &(Correlation, Vec<Damage>)| {
        let entry = |(number, group): (usize, &Group)| {
            joined(json!({group.level.word(): group.name}), [statistics(study, &damages[number]), lengths(group)])
        };
        let levels =
            [("classes", Level::Class), ("regions", Level::Region), ("roads", Level::Road), ("links", Level::Link)]
                .map(|(name, level)| (name.to_owned(), study.ranked(level).into_iter().map(entry).collect()));
        let start = json!({"length_m": correlation.length_m(), "kernels": correlation.0});
        joined(start, [statistics(study, &damages[0]), levels.into_iter().collect()])
    };
    json!({
        "samples": study.args.samples, "seed": study.seed, "spacing_m": study.args.spacing_m,
        "flooded_points": study.exposure.points.len(), "return_periods": study.exposure.years,
        "function": study.function, "fit": study.fit, "coverage": lengths(&study.groups[0]), "cautions": cautions,
        "results": study.outcomes.iter().map(result).collect::<Vec<_>>(),
    })
}

pub(crate) fn csv(study: &Study<'_>) -> Result<Vec<u8>> {
    let row = |correlation: &Correlation, group: &Group, damage: &Damage| {
        let start = json!({
            "correlation": correlation.words(), "length_m": correlation.length_m(),
            "level": group.level.word(), "name": group.name,
        });
        joined(start, [statistics(study, damage), lengths(group)])
    };
    let rows = study.outcomes.iter().flat_map(|(correlation, damages)| {
        study.groups.iter().zip(damages).map(move |(group, damage)| row(correlation, group, damage))
    });
    figures::csv(rows)
}

/// One feature for each link and correlation, so that a GIS can filter on `correlation`.
pub(crate) fn geojson(study: &Study<'_>) -> Value {
    geojson::collection(study.outcomes.iter().enumerate().flat_map(|(result, (correlation, damages))| {
        study.network.links.iter().zip(study.link_groups()).map(move |(link, group)| {
            let start = json!({
                "link_id": link.id, "road": link.road, "name": link.name,
                "class": Level::Class.of(link), "region": Level::Region.of(link),
                "correlation": correlation.words(), "length_m": correlation.length_m(),
            });
            let properties = joined(start, [statistics(study, &damages[group]), lengths(&study.groups[group])]);
            let mut feature = geojson::feature(link, properties.into());
            feature["id"] = format!("{}/{}", link.id, result + 1).into();
            feature
        })
    }))
}

pub(crate) const COLUMNS: [&str; 7] =
    ["correlation", "mean m", "sd m", "2.5%", "median", "97.5%", "mean £ (95% range)"];

/// One row under [`COLUMNS`].
pub(crate) fn cells(name: String, Damage { metres, pounds }: &Damage) -> [String; 7] {
    let figure =
        |pick: fn(Spread) -> f64| metres.map_or("-".to_owned(), |spread| significant(pick(spread), 3).to_string());
    let cost = |Spread { mean, quantiles: [low, .., high], .. }| {
        format!("£{} ({} to {})", figures::rough(mean, 3), figures::rough(low, 2), figures::rough(high, 2))
    };
    [
        name,
        figure(|spread| spread.mean),
        figure(|spread| spread.sd),
        figure(|spread| spread.quantiles[0]),
        figure(|spread| spread.quantiles[2]),
        figure(|spread| spread.quantiles[4]),
        pounds.map_or("-".to_owned(), cost),
    ]
}

pub(crate) fn columns_for(level: Level) -> [&'static str; 7] {
    std::array::from_fn(|column| if column == 0 { level.word() } else { COLUMNS[column] })
}

pub(crate) fn whole_network(study: &Study<'_>) -> impl Iterator<Item = [String; 7]> {
    study.outcomes.iter().map(|(correlation, damages)| cells(correlation.words(), &damages[0]))
}

pub(crate) fn extent(study: &Study<'_>) -> String {
    let (whole, years) = (study.groups[0].coverage, &study.exposure.years);
    let km = |metres: f64| significant(metres / 1000.0, 3);
    format!(
        "Floods of {} to {} years reach {} km of the {} km of road; {} km of bridges are left out.",
        years[0],
        years[years.len() - 1],
        km(whole.flooded_m),
        km(whole.road_m),
        km(whole.bridge_m)
    )
}

pub(crate) fn formula(study: &Study<'_>) -> String {
    let [depth, velocity, energy] = study.function.coefficients.map(|coefficient| significant(coefficient, 3));
    let origin = match &study.fit {
        None => "as published".to_owned(),
        Some(fit) if study.args.fit_table.is_some() => format!("fitted to {} PERT draws", fit.observations),
        Some(fit) => format!("fitted to {} observations", fit.observations),
    };
    let sd = significant(study.function.noise_sd, 3);
    format!(
        "The odds of damage are {depth} h + {velocity} v + {energy} h v², {origin}. The noise has a deviation of {sd}."
    )
}

pub(crate) fn text(study: &Study<'_>) -> String {
    let (correlation, damages) = &study.outcomes[0];
    let worst = study.ranked(Level::Road).into_iter().take(10);
    format!(
        "{}\n{}\n\nExpected damage a year, on the whole network:\n{}\nThe most damaged roads, at {}:\n{}",
        extent(study),
        formula(study),
        table(COLUMNS, whole_network(study)),
        correlation.words(),
        table(columns_for(Level::Road), worst.map(|(number, group)| cells(group.name.clone(), &damages[number]))),
    )
}
