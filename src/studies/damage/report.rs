//! The study as one page.

use anyhow::Result;

use super::{
    fit::Fit,
    function::Water,
    groups::{Damage, Group, Spread},
    level::Level,
    study::Study,
    tables,
};
use crate::{
    base::numeric::{Z_95, normal_pdf, peak},
    model::network::Link,
    publish::plot::{
        self,
        chart::{Chart, INK, Mark, Scale},
        page::{Figure, Page},
    },
};

const TABLE_ROWS: usize = 20;

/// More groups than this do not fit side by side.
const BOX_GROUPS: usize = 6;
/// The share of a group's slot that its boxes take, one for each correlation.
const BOXES_WIDTH: f64 = 0.8;
/// Where the first group's boxes start. Slot 0 is left empty, to keep the legend clear of the tallest boxes.
const BOXES_START: f64 = 0.6;
/// As a share of the room that one box has.
const BOX_HALF_WIDTH: f64 = 0.42;

/// The damage function is drawn to at least this depth, in this many steps.
const LEAST_DEPTH_M: f64 = 1.0;
const DEPTH_STEPS: u32 = 50;

/// The width of a bar of residuals, in standard deviations.
const BAR_SD: f64 = 0.25;
const BARS_EACH_SIDE: i32 = 16;
const BAR_COLOUR: usize = 0;

pub(super) fn page(study: &Study, cautions: &[String]) -> Result<String> {
    let mut page = Page::new("Expected annual flood damage");
    for caution in cautions {
        page.notice(caution);
    }
    page.paragraph(&format!(
        "{} Damage is the length of road whose full value is lost in an average year. Its spread is doubt about how \
         well each place stands up to water, and is wider the further that weakness reaches. It is not the \
         difference between one year and the next.",
        tables::extent(study)
    ));
    page.table(tables::columns("correlation"), tables::network_rows(study));
    page.heading("The spread at each correlation length").figures(box_plots(study)?);
    page.heading("Where the damage falls").figures([map(study)]);
    add_rankings(&mut page, study);

    page.heading("Method").paragraph(&method(study));
    let residuals = study.fit.as_ref().map(residual_plot).transpose()?;
    page.figures([function_plot(study)?].into_iter().chain(residuals));
    Ok(page.finish())
}

fn add_rankings(page: &mut Page, study: &Study) {
    let outcome = study.first_outcome();
    let correlation = outcome.correlation.words();
    page.paragraph(&format!("The tables give up to {TABLE_ROWS} of each, at a correlation of {correlation}."));
    for level in [Level::Class, Level::Region, Level::Road, Level::Link] {
        let row = |group: usize| tables::row(full_name(study, &study.groups[group]), &outcome.damages[group]);
        page.table(tables::columns(level.word()), study.ranked(level).into_iter().take(TABLE_ROWS).map(row));
    }
}

/// A link's group is named by its id alone, which tells a reader little.
fn full_name(study: &Study, group: &Group) -> String {
    if group.level == Level::Link
        && let Some(link) = study.network.links.iter().find(|link| link.id == group.name)
    {
        return format!("{} [{}]", link.name, link.id);
    }
    group.name.clone()
}

fn method(study: &Study) -> String {
    format!(
        "{} It was drawn {} times, with seed {}, at {} flooded points at most {} m apart. Damage is integrated \
         between the shortest and longest return periods; commoner and rarer floods add nothing. The maps are taken \
         to be exact.",
        tables::formula(study),
        study.settings.samples,
        study.settings.seed,
        study.exposure.points.len(),
        study.settings.spacing_m
    )
}

fn map(study: &Study) -> Figure {
    let damages = &study.first_outcome().damages;
    let links = &study.network.links;
    let mean_per_km = |link: &Link| Some(damages[study.group_of(link)].metres?.mean / link.length_km);
    let per_km: Vec<Option<f64>> = links.iter().map(mean_per_km).collect();
    let caption = "Mean damage for each kilometre of a link. Bridges and links that no map covers are unknown.";
    plot::links::figure(links, &per_km, "m a year per km", caption)
}

#[derive(Clone, Copy)]
enum Unit {
    Metres,
    ThousandPounds,
}

impl Unit {
    fn label(self) -> &'static str {
        match self {
            Self::Metres => "metres a year",
            Self::ThousandPounds => "thousands of pounds a year",
        }
    }

    fn measure(self, damage: &Damage) -> Option<Spread> {
        match self {
            Self::Metres => damage.metres,
            Self::ThousandPounds => Some(damage.pounds?.divided_by(1000.0)),
        }
    }
}

fn box_plots(study: &Study) -> Result<Vec<Figure>> {
    let mut plots = Vec::new();
    for level in [Level::Network, Level::Class, Level::Region, Level::Road] {
        plots.push(box_plot(study, level, Unit::Metres)?);
    }
    if study.is_priced() {
        for level in [Level::Network, Level::Class] {
            plots.push(box_plot(study, level, Unit::ThousandPounds)?);
        }
    }
    Ok(plots)
}

fn box_plot(study: &Study, level: Level, unit: Unit) -> Result<Figure> {
    let ranked = study.ranked(level);
    let shown = &ranked[..ranked.len().min(BOX_GROUPS)];
    let mut slots = vec![String::new()];
    slots.extend(shown.iter().map(|&group| study.groups[group].name.clone()));
    let title = if level == Level::Network { "The whole network".to_owned() } else { format!("By {}", level.word()) };
    let mut chart = Chart::new(&title, ("", Scale::Named(slots)), (unit.label(), Scale::Linear));

    let room = BOXES_WIDTH / study.outcomes.len() as f64;
    for (series, outcome) in study.outcomes.iter().enumerate() {
        let mut boxes = Vec::new();
        let mut whiskers = Vec::new();
        let mut means = Vec::new();
        for (rank, &group) in shown.iter().enumerate() {
            let Some(spread) = unit.measure(&outcome.damages[group]) else { continue };
            let Spread { mean, low, lower_quartile, median, upper_quartile, high, .. } = spread;
            let x = rank as f64 + BOXES_START + room * (series as f64 + 0.5);
            let left = x - BOX_HALF_WIDTH * room;
            let right = x + BOX_HALF_WIDTH * room;
            boxes.extend([[left, right, lower_quartile, median], [left, right, median, upper_quartile]]);
            whiskers.extend([[x, low, lower_quartile], [x, upper_quartile, high]]);
            means.push((x, mean));
        }
        chart = chart.with(&outcome.correlation.words(), series, Mark::Boxes(boxes));
        chart = chart.with("", series, Mark::Whiskers(whiskers));
        chart = chart.with("", INK, Mark::Dots(means));
    }

    let all = ranked.len();
    let selection = if all > BOX_GROUPS { format!("The {BOX_GROUPS} most damaged of {all}. ") } else { String::new() };
    chart.figure(&format!("{selection}Boxes are quartiles, whiskers reach 2.5% and 97.5%, and dots are means."))
}

fn function_plot(study: &Study) -> Result<Figure> {
    let water = &study.exposure.water;
    let deepest_m = peak(water.iter().map(|water| water.depth_m)).max(LEAST_DEPTH_M);
    let fastest_ms = peak(water.iter().map(|water| water.velocity_ms));
    let depths_m = (0..=DEPTH_STEPS).map(|step| deepest_m * f64::from(step) / f64::from(DEPTH_STEPS));
    let velocities_ms = if fastest_ms > 0.0 { vec![0.0, fastest_ms] } else { vec![0.0] };

    let mut chart = Chart::new("The damage function", ("depth, m", Scale::Linear), ("share lost", Scale::Linear));
    for (colour, velocity_ms) in velocities_ms.into_iter().enumerate() {
        let share = |depth_m, z| study.function.share(Water { depth_m, velocity_ms }, z);
        let band = depths_m.clone().map(|m| [m, share(m, -Z_95), share(m, Z_95)]).collect();
        let median = depths_m.clone().map(|m| (m, share(m, 0.0))).collect();
        chart = chart.with("", colour, Mark::Band(band));
        chart = chart.with(&format!("{velocity_ms:.1} m/s"), colour, Mark::Line(median));
    }
    chart.figure("The median, and the band that holds 95% of the noise, up to the fastest water on the roads.")
}

fn residual_plot(fit: &Fit) -> Result<Figure> {
    let bar = |left: f64| {
        let right = left + BAR_SD;
        let standardised = fit.residuals.iter().map(|residual| residual / fit.function.noise_sd);
        let count = standardised.filter(|z| (left..right).contains(z)).count();
        let density = count as f64 / BAR_SD / fit.observations as f64;
        [left, right, 0.0, density]
    };
    let left_edges = (-BARS_EACH_SIDE..BARS_EACH_SIDE).map(|bar| f64::from(bar) * BAR_SD);
    Chart::new("Residuals of the fit", ("standard deviations", Scale::Linear), ("density", Scale::Linear))
        .with("residuals", BAR_COLOUR, Mark::Boxes(left_edges.clone().map(bar).collect()))
        .with("normal", INK, Mark::Line(left_edges.map(|z| (z, normal_pdf(z))).collect()))
        .figure("The study takes the noise on the log odds to be normal.")
}
