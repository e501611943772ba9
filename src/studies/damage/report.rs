//! The study as one page.

use anyhow::Result;

use super::{
    fit::Fit,
    function::Water,
    groups::{Damage, Level, Spread},
    results,
};
use crate::{
    base::numeric::{Z_95, normal_pdf, peak},
    cli::study::damage::Study,
    publish::{
        plot,
        plot::{
            chart::{Chart, INK, Mark, Scale},
            page::{Figure, Page},
        },
    },
};

/// More groups than this do not fit side by side.
const BOXES: usize = 6;
const TABLE_ROWS: usize = 20;

type Measure = (&'static str, fn(&Damage) -> Option<Spread>);
const METRES: Measure = ("metres a year", |damage| damage.metres);
const POUNDS: Measure = ("thousands of pounds a year", |damage| {
    let Spread { mean, sd, quantiles } = damage.pounds?;
    Some(Spread { mean: mean / 1000.0, sd: sd / 1000.0, quantiles: quantiles.map(|pounds| pounds / 1000.0) })
});

fn box_plot(study: &Study<'_>, level: Level, (unit, measure): Measure) -> Result<Figure> {
    let all = study.ranked(level);
    let shown = &all[..all.len().min(BOXES)];
    // An empty slot on the left keeps the legend clear of the tallest boxes.
    let names = [String::new()].into_iter().chain(shown.iter().map(|(_, group)| group.name.clone()));
    let title = if level == Level::Network { "The whole network".to_owned() } else { format!("By {}", level.word()) };
    let mut chart = Chart::new(&title, ("", Scale::Named(names.collect())), (unit, Scale::Linear));
    let width = 0.8 / study.outcomes.len() as f64;
    for (series, (correlation, damages)) in study.outcomes.iter().enumerate() {
        let (mut boxes, mut whiskers, mut means) = (Vec::new(), Vec::new(), Vec::new());
        for (slot, (group, _)) in shown.iter().enumerate() {
            let Some(Spread { mean, quantiles: [low, lower, median, upper, high], .. }) = measure(&damages[*group])
            else {
                continue;
            };
            let x = slot as f64 + 0.6 + width * (series as f64 + 0.5);
            let (left, right) = (x - 0.42 * width, x + 0.42 * width);
            boxes.extend([[left, right, lower, median], [left, right, median, upper]]);
            whiskers.extend([[x, low, lower], [x, upper, high]]);
            means.push((x, mean));
        }
        chart = (chart.with(&correlation.words(), series, Mark::Boxes(boxes)))
            .with("", series, Mark::Whiskers(whiskers))
            .with("", INK, Mark::Dots(means));
    }
    let some = if all.len() > BOXES { format!("The {BOXES} most damaged of {}. ", all.len()) } else { String::new() };
    chart.figure(&format!("{some}Boxes are quartiles, whiskers reach 2.5% and 97.5%, and dots are means."))
}

fn function_plot(study: &Study<'_>) -> Result<Figure> {
    let most = |of: fn(&Water) -> f64| peak(study.exposure.water.iter().map(of));
    let (deepest_m, fastest_ms) = (most(|water| water.depth_m).max(1.0), most(|water| water.velocity_ms));
    let mut chart = Chart::new("The damage function", ("depth, m", Scale::Linear), ("share lost", Scale::Linear));
    for (colour, velocity_ms) in [0.0, fastest_ms].into_iter().take(1 + usize::from(fastest_ms > 0.0)).enumerate() {
        let depths_m = (0..=50).map(|step| deepest_m * f64::from(step) / 50.0);
        let share = |depth_m, z| study.function.share(Water { depth_m, velocity_ms }, z);
        let band = depths_m.clone().map(|m| [m, share(m, -Z_95), share(m, Z_95)]).collect();
        let line = depths_m.map(|m| (m, share(m, 0.0))).collect();
        chart =
            chart.with("", colour, Mark::Band(band)).with(&format!("{velocity_ms:.1} m/s"), colour, Mark::Line(line));
    }
    chart.figure("The median, and the band that holds 95% of the noise, up to the fastest water on the roads.")
}

fn residual_plot(fit: &Fit) -> Result<Figure> {
    const STEP: f64 = 0.25;
    let scaled = || fit.residuals.iter().map(|residual| residual / fit.function.noise_sd);
    let edges = (-16..16).map(|bin| f64::from(bin) * STEP);
    let count = |left: f64| scaled().filter(|z| (left..left + STEP).contains(z)).count() as f64;
    let bars = edges.clone().map(|left| [left, left + STEP, 0.0, count(left) / STEP / fit.observations as f64]);
    Chart::new("Residuals of the fit", ("standard deviations", Scale::Linear), ("density", Scale::Linear))
        .with("residuals", 0, Mark::Boxes(bars.collect()))
        .with("normal", INK, Mark::Line(edges.map(|z| (z, normal_pdf(z))).collect()))
        .figure("The study takes the noise on the log odds to be normal.")
}

pub(crate) fn page(study: &Study<'_>, cautions: &[String]) -> Result<String> {
    let (correlation, damages) = &study.outcomes[0];
    let mut page = Page::new("Expected annual flood damage");
    for caution in cautions {
        page.notice(caution);
    }
    page.paragraph(&format!(
        "{} Damage is the length of road whose full value is lost in an average year. Its spread is doubt about how \
         well each place stands up to water, and is wider the further that weakness reaches. It is not the \
         difference between one year and the next.",
        results::extent(study)
    ));
    page.table(results::COLUMNS, results::whole_network(study));

    let mut plots =
        vec![(Level::Network, METRES), (Level::Class, METRES), (Level::Region, METRES), (Level::Road, METRES)];
    if damages[0].pounds.is_some() {
        plots.extend([(Level::Network, POUNDS), (Level::Class, POUNDS)]);
    }
    let plots = plots.into_iter().map(|(level, measure)| box_plot(study, level, measure));
    page.heading("The spread at each correlation length").figures(plots.collect::<Result<Vec<_>>>()?);

    let links = &study.network.links;
    let per_km = study.link_groups().zip(links).map(|(group, link)| Some(damages[group].metres?.mean / link.length_km));
    let caption = "Mean damage for each kilometre of a link. Bridges and links that no map covers are unknown.";
    page.heading("Where the damage falls");
    page.figures([plot::links::figure(links, &per_km.collect::<Vec<_>>(), "m a year per km", caption)]);
    page.paragraph(&format!(
        "The tables give up to {TABLE_ROWS} of each, at a correlation of {}.",
        correlation.words()
    ));
    for level in [Level::Class, Level::Region, Level::Road, Level::Link] {
        let rows = study.ranked(level).into_iter().take(TABLE_ROWS).map(|(number, group)| {
            let link = links.iter().find(|link| level == Level::Link && link.id == group.name);
            let name = link.map_or_else(|| group.name.clone(), |link| format!("{} [{}]", link.name, link.id));
            results::cells(name, &damages[number])
        });
        page.table(results::columns_for(level), rows);
    }

    page.heading("Method").paragraph(&format!(
        "{} It was drawn {} times, with seed {}, at {} flooded points at most {} m apart. Damage is integrated \
         between the shortest and longest return periods; commoner and rarer floods add nothing. The maps are taken \
         to be exact.",
        results::formula(study),
        study.args.samples,
        study.seed,
        study.exposure.points.len(),
        study.args.spacing_m
    ));
    let residuals = study.fit.as_ref().map(residual_plot).transpose()?;
    page.figures([function_plot(study)?].into_iter().chain(residuals));
    Ok(page.finish())
}
