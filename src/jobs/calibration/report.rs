//! The report on one version of the curves.

use anyhow::Result;

use super::{VersionReport, verify::Verification};
use crate::{
    base::{
        numeric::Z_95,
        time::rfc3339,
        words::{count, name_of},
    },
    model::fragility::{
        Curve,
        refit::Fit,
        study::{Bin, WindowStudy},
    },
    publish::plot::{
        chart::{
            Chart, INK, Mark,
            Scale::{Linear, Logarithmic},
        },
        page::{Figure, Page},
    },
};

pub(crate) fn report(version: &VersionReport, verification: &Verification, simulated: bool) -> Result<String> {
    let (model, mut page) =
        (&version.model, Page::new(&format!("Rain fragility curves, version {}", version.facts.version)));
    if simulated {
        page.notice("SIMULATED. The rain and the incidents behind this page were invented by the demo.");
    }
    match &version.fit {
        Some(fit) => page.paragraph(&inputs(fit)),
        None => page.notice(
            "Not calibrated. These curves are an assumption: they are fitted to no incident, and come from no paper.",
        ),
    };
    page.paragraph(&format!(
        "Made {}, and {}.",
        rfc3339(version.facts.created),
        if version.facts.active { "in use" } else { "not in use" }
    ));
    page.heading("The live model").paragraph(
        "Each curve is the chance that a total disrupts one kilometre of average road, with every kilometre and hour counted. \
         The rate that is used each hour is their weighted blend, times the susceptibility of the place.",
    );
    let behaviour = [
        ["Mean duration".to_owned(), model.mean_duration_h.words(|hours| format!("{hours:.1} h"))],
        ["Share that close the road".to_owned(), model.closure_share.words(|share| format!("{:.1}%", 100.0 * share))],
    ];
    page.table(["Disruptions", "Estimate and 95% limits"], behaviour)
        .figures(model.windows.iter().map(network_curve).collect::<Result<Vec<_>>>()?);
    verified(&mut page, verification)?;
    if let Some(fit) = &version.fit {
        hot_spots(&mut page, fit);
        for study in &fit.study {
            page.heading(&format!("The study of places that have failed: {}-hour rain", study.window_h))
                .figures(study_figures(study)?);
        }
        page.paragraph("The study follows Macdonald et al. (2024). It covers only places that have had a disruption, so it overstates the risk on other road.");
    }
    Ok(page.finish())
}

fn inputs(fit: &Fit) -> String {
    let (incidents, gains) = (fit.incidents, fit.gains);
    let period = fit.hours.span().map(|(first, last)| format!(" from {first} to {last}")).unwrap_or_default();
    format!(
        "Fitted to {}{period}, with seed {}. Left out: {} with no rain data, {} outside the log's period and {} off the network. \
         On held-out time its log-likelihood is {:+.1} against a constant rate, and {:+.1} against the curves then in use.",
        count(incidents.used, "incident"),
        fit.settings.seed,
        incidents.without_rain_data,
        incidents.outside_log_period,
        incidents.off_network,
        gains.over_constant,
        gains.over_active,
    )
}

fn network_curve(curve: &Curve) -> Result<Figure> {
    let rain = || (0..=100).map(|step| curve.supported_mm * f64::from(step) / 100.0);
    let chance = |mm: f64, z: f64| {
        crate::base::numeric::chance_of_any(
            curve.rate_per_km_h(mm) * curve.window_h as f64 * (z * curve.log_sd_at(mm)).exp(),
        )
    };
    Chart::new(
        &format!("{}-hour curve, weight {:.0}%", curve.window_h, 100.0 * curve.weight),
        ("rain, mm", Linear),
        ("chance per km", Logarithmic(1e-8)),
    )
    .with("95% limits", 0, Mark::Band(rain().map(|mm| [mm, chance(mm, -Z_95), chance(mm, Z_95)]).collect()))
    .with("", 0, Mark::Line(rain().map(|mm| (mm, chance(mm, 0.0))).collect()))
    .legend_right()
    .figure(&format!("Rain above {:.0} mm is flagged as extrapolated.", curve.supported_mm))
}

fn verified(page: &mut Page, verification: &Verification) -> Result<()> {
    let scores = &verification.scores;
    page.heading("Verification");
    if scores.cases == 0 {
        page.paragraph("No stored prediction can be scored yet: that needs assessed days in the log's period which their curves were not fitted on.");
        return Ok(());
    }
    let skill = |skill: Option<f64>| skill.map_or_else(|| "undefined".to_owned(), |skill| format!("{skill:.3}"));
    page.paragraph(&format!(
        "The predictions that were stored for {}, by whichever version was then in use, scored by link and day and out of sample. \
         {} of {} had an incident, and {:.1} were expected to. Skill over the base rate is {} by the Brier score and {} by the log score.",
        count(verification.days, "day"),
        scores.events,
        scores.cases,
        scores.expected_events,
        skill(scores.brier_skill),
        skill(scores.log_skill),
    ));
    let levels = scores
        .levels
        .iter()
        .map(|row| [row.level.to_string(), row.hits.to_string(), row.misses.to_string(), row.false_alarms.to_string()]);
    let diagram = Chart::new("Reliability", ("predicted", Logarithmic(1e-5)), ("observed", Logarithmic(1e-5)))
        .with("perfect", INK, Mark::Dashed(vec![(1e-5, 1e-5), (1.0, 1.0)]))
        .with(
            "95% limits",
            0,
            Mark::Whiskers(scores.reliability.iter().map(|bin| [bin.predicted, bin.low, bin.high]).collect()),
        )
        .with("", 0, Mark::Dots(scores.reliability.iter().map(|bin| (bin.predicted, bin.observed)).collect()));
    page.table(["At or above", "Hits", "Misses", "False alarms"], levels)
        .figures([diagram.figure("A bin with no incident is drawn on the floor.")?]);
    Ok(())
}

fn hot_spots(page: &mut Page, fit: &Fit) {
    page.heading("Places that fail more often than their rain explains");
    if fit.hot_spots.is_empty() {
        page.paragraph("No kilometre stands out.");
        return;
    }
    let rows = fit.hot_spots.iter().take(20).map(|spot| {
        let (grid, factor) = (
            format!("{:.0}, {:.0}", spot.easting, spot.northing),
            format!("{:.1} ({:.1} to {:.1})", spot.susceptibility, spot.low, spot.high),
        );
        [
            spot.near.clone(),
            spot.link.clone(),
            grid,
            spot.incidents.to_string(),
            format!("{:.2}", spot.expected),
            factor,
            format!("{:.1e}", spot.p_value),
        ]
    });
    page.paragraph("The last column is the chance of so many at an average place. Among thousands of kilometres, some values near 1e-3 are to be expected.");
    page.table(["Near", "Link", "Grid position", "Incidents", "Expected", "Susceptibility", "Chance"], rows);
}

fn study_figures(study: &WindowStudy) -> Result<[Figure; 4]> {
    // A bin that only the odd draw reaches would stretch the axis and show nothing.
    let bins: Vec<&Bin> = study.bins.iter().filter(|bin| bin.instances >= 0.3).collect();
    let steps = |span: fn(&Bin) -> [f64; 2]| {
        bins.iter()
            .flat_map(|bin| [bin.from_mm, bin.to_mm].map(|mm| [mm, span(bin)[0], span(bin)[1]]))
            .collect::<Vec<_>>()
    };
    let chart = |title: &str, y| Chart::new(title, ("rain, mm", Linear), y);
    let histogram = chart("Rain at each incident", ("incidents", Linear))
        .with("", 0, Mark::Boxes(bins.iter().map(|bin| [bin.from_mm, bin.to_mm, 0.0, bin.failures]).collect()))
        .with(
            "",
            INK,
            Mark::Whiskers(
                bins.iter()
                    .map(|bin| [(bin.from_mm + bin.to_mm) / 2.0, bin.failures_range[0], bin.failures_range[1]])
                    .collect(),
            ),
        );
    let empirical = chart("Empirical curve", ("chance of disruption", Logarithmic(1e-6)))
        .with("95%, with counting error", 0, Mark::Band(steps(|bin| bin.interval)))
        .with(
            "95%, as in the report",
            1,
            Mark::Boxes(
                bins.iter()
                    .map(|bin| [bin.from_mm, bin.to_mm, bin.report_interval[0], bin.report_interval[1]])
                    .collect(),
            ),
        )
        .legend_right();
    let rain = || study.probability_box.iter().map(|point| point[0]);
    let record = || Mark::Dots(vec![(study.record_mm, 1.0)]);
    let fits = study.fits.iter().enumerate().fold(
        chart("Five fitted distributions", ("chance of disruption", Linear)),
        |chart, (colour, pair)| {
            let [lower, upper] = pair.map(|fit| rain().map(|mm| (mm, fit.probability(mm))).collect());
            chart.with(&name_of(pair[0].family).replace('_', " "), colour, Mark::Line(upper)).with(
                "",
                colour,
                Mark::Dashed(lower),
            )
        },
    );
    let envelope = chart("Probability box", ("chance of disruption", Linear)).with(
        "all ten fits",
        0,
        Mark::Band(study.probability_box.clone()),
    );
    Ok([
        histogram.figure("The largest total in the 48 hours round the start of each date. Lines are the 95% range from the kriging error.")?,
        empirical.figure("Failures over instances. The report's interval shrinks with more draws; the wider one is the one that is fitted.")?,
        fits.with("UK record", INK, record()).legend_right().figure("Solid lines are fitted to the upper limits, and dashed ones to the lower.")?,
        envelope.with("empirical limits", 1, Mark::Band(steps(|bin| bin.interval))).with("UK record", INK, record()).legend_right().figure("Beyond the empirical limits, only the UK record holds the box.")?,
    ])
}
