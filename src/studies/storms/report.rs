//! The study as one page.

use anyhow::Result;

use super::{
    fragility::Fragility,
    power_law::Bin,
    study::{Method, Study},
    tables::{BIN_COLUMNS, LAW, METHOD_COLUMNS, bin_row, method_row},
    tally::Storm,
};
use crate::{
    base::{numeric::significant, units::PERCENT},
    publish::plot::{
        chart::{Chart, INK, Mark, Scale},
        page::{Figure, Page},
    },
};

const SHARE_COLOUR: usize = 0;
const LAW_COLOUR: usize = 1;
const STORM_COLOUR: usize = 5;
/// Storms of one gust whose rates agree to this many digits would fall on one spot, and are drawn once.
const SPOT_DIGITS: i32 = 2;

pub(super) fn page(study: &Study) -> Result<String> {
    let mut page = Page::new("Wind fragility");
    if study.simulated {
        page.notice("These gusts and faults are simulated.");
    }
    let threshold_ms = study.threshold_ms;
    page.paragraph(&format!("After Dunn et al. (2018). A storm is a run of gusts above {threshold_ms} m/s. {LAW}"));
    page.table(METHOD_COLUMNS, study.methods().map(method_row));
    page.figures(comparisons(study)?);
    for Method { name, found } in study.methods() {
        page.heading(&format!("Method: {name}"));
        page.figures([rates_plot(found)?, shares_plot(found)?]);
        page.table(BIN_COLUMNS, found.bins.iter().map(bin_row));
    }
    Ok(page.finish())
}

fn comparisons(study: &Study) -> Result<Vec<Figure>> {
    let pooled = study.pooled_methods();
    let caption = "One region charges every asset with the strongest gust anywhere, and so understates fragility.";
    let mut figures = vec![comparison("One region against areas", &pooled, 0).figure(caption)?];
    let classes = study.class_methods();
    if !classes.is_empty() {
        let chart = comparison("By class", &classes, pooled.len());
        figures.push(chart.figure("Each class meets the gusts of its own area.")?);
    }
    Ok(figures)
}

fn comparison(title: &str, methods: &[Method<'_>], first_colour: usize) -> Chart {
    let mut chart = against_gust(title, "mean faults per km");
    for (colour, Method { name, found }) in (first_colour..).zip(methods) {
        chart = chart.with(name, colour, fitted_curve(found)).with("", colour, means(found));
    }
    chart
}

fn rates_plot(found: &Fragility) -> Result<Figure> {
    let spot = |storm: &Storm| (storm.peak_ms, significant(storm.faults_per_km(), SPOT_DIGITS));
    let mut spots: Vec<_> = found.events.iter().map(spot).collect();
    spots.sort_by(|(x, y), (other_x, other_y)| x.total_cmp(other_x).then(y.total_cmp(other_y)));
    spots.dedup();
    let whisker = |bin: &Bin| {
        let sd = bin.sd_faults_per_km?;
        Some([bin.gust_ms, (bin.mean_faults_per_km - sd).max(0.0), bin.mean_faults_per_km + sd])
    };
    against_gust("Faults in a storm", "faults per km")
        .with("storms", STORM_COLOUR, Mark::Dots(spots))
        .with("", INK, Mark::Whiskers(found.bins.iter().filter_map(whisker).collect()))
        .with("mean and standard deviation", INK, means(found))
        .with("power law", LAW_COLOUR, fitted_curve(found))
        .figure("Storms without a fault count in each mean.")
}

fn shares_plot(found: &Fragility) -> Result<Figure> {
    let shares = found.bins.iter().map(|bin| (bin.gust_ms, PERCENT * bin.share_with_a_fault));
    against_gust("Storms with a fault", "% of storms")
        .with("", SHARE_COLOUR, Mark::Dots(shares.collect()))
        .figure("The share that brought at least one fault.")
}

fn against_gust(title: &str, y_label: &str) -> Chart {
    Chart::new(title, ("peak gust, m/s", Scale::Linear), (y_label, Scale::Linear))
}

fn fitted_curve(found: &Fragility) -> Mark {
    let point = |bin: &Bin| Some((bin.gust_ms, found.fitted_faults_per_km(bin.gust_ms)?));
    Mark::Line(found.bins.iter().filter_map(point).collect())
}

fn means(found: &Fragility) -> Mark {
    Mark::Dots(found.bins.iter().map(|bin| (bin.gust_ms, bin.mean_faults_per_km)).collect())
}
