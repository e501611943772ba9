//! The report on one version of the curves.

use anyhow::Result;

use super::{verify::Verification, version::VersionReport};
use crate::{
    base::{
        numeric::{Z_95, chance_of_any},
        time::rfc3339,
        units::PERCENT,
        words::{count, name_of, percent},
    },
    model::{
        fragility::{
            Curve, Curves,
            durations::TwoKinds,
            local::{Local, PowerLaw},
            refit::{
                Fit,
                study::{Bin, WindowStudy},
            },
            verification::ReliabilityBin,
        },
        rain::TWO_DAYS_H,
    },
    publish::plot::{
        chart::{
            Chart, INK, Mark,
            Scale::{self, Linear, Logarithmic},
        },
        page::{Figure, Page},
    },
};

const FIRST_COLOUR: usize = 0;
const SECOND_COLOUR: usize = 1;
const CURVE_STEPS: u32 = 100;
const HOT_SPOTS_SHOWN: usize = 20;
/// A bin that only the odd draw reaches would stretch the axis and show nothing.
const FEWEST_INSTANCES_SHOWN: f64 = 0.3;

// The lowest chance on each logarithmic axis.
const CURVE_FLOOR: f64 = 1e-8;
const EMPIRICAL_FLOOR: f64 = 1e-6;
const RELIABILITY_FLOOR: f64 = 1e-5;

pub(crate) fn report(version: &VersionReport, verification: &Verification, simulated: bool) -> Result<String> {
    let mut page = Page::new(&format!("Rain fragility curves, version {}", version.facts.version));
    if simulated {
        page.notice("SIMULATED. The rain and the incidents behind this page were invented by the demo.");
    }
    match &version.fit {
        Some(fit) => page.paragraph(&inputs(fit)),
        None => page.notice(
            "Not calibrated. These curves are an assumption: they are fitted to no incident, and come from no paper.",
        ),
    };
    let state = if version.facts.active { "in use" } else { "not in use" };
    page.paragraph(&format!("Made {}, and {state}.", rfc3339(version.facts.created)));
    add_live_model(&mut page, &version.model)?;
    add_verification(&mut page, verification)?;
    if let Some(fit) = &version.fit {
        add_hot_spots(&mut page, fit);
        add_study(&mut page, &fit.study)?;
    }
    Ok(page.finish())
}

fn inputs(fit: &Fit) -> String {
    let Fit { incidents, gains, .. } = fit;
    let period = fit.hours.span().map(|(first, last)| format!(" from {first} to {last}")).unwrap_or_default();
    format!(
        "Fitted to {}{period}, with seed {}. \
         Left out: {} with no rain data, {} outside the log's period and {} off the network. \
         At the gate, {}.",
        count(incidents.used, "incident"),
        fit.settings.seed,
        incidents.without_rain_data,
        incidents.outside_log_period,
        incidents.off_network,
        gains.words(incidents.used),
    )
}

fn rain_chart(title: &str, y: (&str, Scale)) -> Chart {
    Chart::new(title, ("rain, mm", Linear), y)
}

fn add_live_model(page: &mut Page, model: &Curves) -> Result<()> {
    page.heading("The live model");
    page.paragraph(
        "Each curve is the chance that a total disrupts one kilometre of average road, \
         with every kilometre and hour counted. \
         The rate that is used each hour is their weighted blend, times the susceptibility of the place.",
    );
    let behaviour = [
        ["Mean duration".to_owned(), model.mean_duration_h.words(|hours| format!("{hours:.1} h"))],
        ["Share that close the road".to_owned(), model.closure_share.words(|share| format!("{:.1}%", PERCENT * share))],
    ];
    page.table(["Disruptions", "Estimate and 95% limits"], behaviour.into_iter().chain(other_parts(model)));
    page.figures(
        model
            .windows
            .iter()
            .chain(model.slides.iter().map(|slides| &slides.curve))
            .map(live_curve)
            .collect::<Result<Vec<_>>>()?,
    );
    Ok(())
}

/// A name and a sentence for each part of the model besides the curves of floods.
pub(crate) fn other_parts(model: &Curves) -> Vec<[String; 2]> {
    let Local { climate, traffic } = model.local;
    let unless_idle =
        |law: PowerLaw, words: String| if law.power == 0.0 { "makes no difference".to_owned() } else { words };
    let landslides = model.slides.as_ref().map_or_else(
        || "are counted in these curves".to_owned(),
        |slides| {
            format!(
                "have the 48-hour curve, which only one site supports. Times the assumed rate: {}. Share that close the road: {}",
                slides.scale.words(|scale| scale.to_string()),
                slides.closure_share.words(|share| format!("{:.1}%", PERCENT * share)),
            )
        },
    );
    let delay = format!("{} of floods are logged in the hour after they start", percent(model.logged_next_hour));
    let neighbours = format!("share their susceptibility, over {} kilometres", model.districts.len());
    let uplift = format!(
        "the rates are multiplied by {}, as the greatest storms had fewer reports than their rain explains",
        model.uplift
    );
    let if_fitted = [
        ("Uplift", (model.uplift > 1.0).then_some(uplift)),
        ("Durations", model.durations.map(TwoKinds::words)),
        ("Delay", (model.logged_next_hour > 0.0).then_some(delay)),
        ("Neighbours", (!model.districts.is_empty()).then_some(neighbours)),
        ("Wind", model.wind.as_ref().map(|wind| format!("has a curve, from {}", count(wind.incidents, "incident")))),
    ];
    let always = [
        [
            "Climate".to_owned(),
            unless_idle(
                climate,
                format!("rain is divided by (annual normal / {} mm) ^ {}", climate.usual, climate.power),
            ),
        ],
        [
            "Traffic".to_owned(),
            unless_idle(
                traffic,
                format!("length is multiplied by (vehicles a day / {}) ^ {}", traffic.usual, traffic.power),
            ),
        ],
        ["Landslides".to_owned(), landslides],
    ];
    if_fitted.into_iter().filter_map(|(name, words)| Some([name.to_owned(), words?])).chain(always).collect()
}

fn live_curve(curve: &Curve) -> Result<Figure> {
    let rain = || (0..=CURVE_STEPS).map(|step| curve.supported_mm * f64::from(step) / f64::from(CURVE_STEPS));
    let chance = |mm: f64, z: f64| {
        let error_factor = (z * curve.log_sd_at(mm)).exp();
        chance_of_any(curve.rate_per_km_h(mm) * curve.window_h as f64 * error_factor)
    };
    let limits = rain().map(|mm| [mm, chance(mm, -Z_95), chance(mm, Z_95)]).collect();
    let line = rain().map(|mm| (mm, chance(mm, 0.0))).collect();
    let title = match curve.window_h {
        TWO_DAYS_H => "48-hour curve of landslides, under steep ground in a wet glen".to_owned(),
        window_h => format!("{window_h}-hour curve, weight {:.0}%", PERCENT * curve.weight),
    };
    rain_chart(&title, ("chance per km", Logarithmic(CURVE_FLOOR)))
        .with("95% limits", FIRST_COLOUR, Mark::Band(limits))
        .with("", FIRST_COLOUR, Mark::Line(line))
        .legend_right()
        .figure(&format!("Rain above {:.0} mm is flagged as extrapolated.", curve.supported_mm))
}

fn add_verification(page: &mut Page, verification: &Verification) -> Result<()> {
    let scores = &verification.scores;
    page.heading("Verification");
    if scores.cases == 0 {
        page.paragraph(
            "No stored prediction can be scored yet: \
             that needs assessed days in the log's period which their curves were not fitted on.",
        );
        return Ok(());
    }
    if let Some(caution) = &verification.caution {
        page.notice(caution);
    }
    let skill = |skill: Option<f64>| skill.map_or_else(|| "undefined".to_owned(), |skill| format!("{skill:.3}"));
    page.paragraph(&format!(
        "The predictions that were stored for {}, by whichever version was then in use, \
         scored by link and day and out of sample. \
         {} of {} had an incident, and {:.1} were expected to. \
         Skill over the base rate is {} by the Brier score and {} by the log score.",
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
    page.table(["At or above", "Hits", "Misses", "False alarms"], levels);
    page.figures([reliability_diagram(&scores.reliability)?]);
    Ok(())
}

fn reliability_diagram(bins: &[ReliabilityBin]) -> Result<Figure> {
    let diagonal = vec![(RELIABILITY_FLOOR, RELIABILITY_FLOOR), (1.0, 1.0)];
    let limits = bins.iter().map(|bin| [bin.predicted, bin.low, bin.high]).collect();
    let observed = bins.iter().map(|bin| (bin.predicted, bin.observed)).collect();
    let axis = |label| (label, Logarithmic(RELIABILITY_FLOOR));
    Chart::new("Reliability", axis("predicted"), axis("observed"))
        .with("perfect", INK, Mark::Dashed(diagonal))
        .with("95% limits", FIRST_COLOUR, Mark::Whiskers(limits))
        .with("", FIRST_COLOUR, Mark::Dots(observed))
        .figure("A bin with no incident is drawn on the floor.")
}

fn add_hot_spots(page: &mut Page, fit: &Fit) {
    page.heading("Places that fail more often than their rain explains");
    if fit.hot_spots.is_empty() {
        page.paragraph("No kilometre stands out.");
        return;
    }
    let rows = fit.hot_spots.iter().take(HOT_SPOTS_SHOWN).map(|spot| {
        [
            spot.near.clone(),
            spot.link.clone(),
            format!("{:.0}, {:.0}", spot.easting, spot.northing),
            spot.incidents.to_string(),
            format!("{:.2}", spot.expected),
            format!("{:.1} ({:.1} to {:.1})", spot.susceptibility, spot.low, spot.high),
            format!("{:.1e}", spot.p_value),
        ]
    });
    page.paragraph(
        "The last column is the chance of so many at an average place. \
         Among thousands of kilometres, some values near 1e-3 are to be expected.",
    );
    page.table(["Near", "Link", "Grid position", "Incidents", "Expected", "Susceptibility", "Chance"], rows);
}

fn add_study(page: &mut Page, windows: &[WindowStudy]) -> Result<()> {
    for study in windows {
        let bins: Vec<&Bin> = study.bins.iter().filter(|bin| bin.instances >= FEWEST_INSTANCES_SHOWN).collect();
        page.heading(&format!("The study of places that have failed: {}-hour rain", study.window_h));
        page.figures([
            histogram(&bins)?,
            empirical_curve(&bins)?,
            fitted_families(study)?,
            probability_box(study, &bins)?,
        ]);
    }
    page.paragraph(
        "The study follows Macdonald et al. (2024). \
         It covers only places that have had a disruption, so it overstates the risk on other road.",
    );
    Ok(())
}

fn histogram(bins: &[&Bin]) -> Result<Figure> {
    let bars = bins.iter().map(|bin| [bin.from_mm, bin.to_mm, 0.0, bin.failures]);
    let ranges = bins.iter().map(|bin| {
        let [low, high] = bin.failures_range;
        [(bin.from_mm + bin.to_mm) / 2.0, low, high]
    });
    rain_chart("Rain at each incident", ("incidents", Linear))
        .with("", FIRST_COLOUR, Mark::Boxes(bars.collect()))
        .with("", INK, Mark::Whiskers(ranges.collect()))
        .figure(
            "The largest total in the 48 hours round the start of each date. \
             Lines are the 95% range from the kriging error.",
        )
}

fn empirical_curve(bins: &[&Bin]) -> Result<Figure> {
    let as_in_report = bins.iter().map(|bin| {
        let [low, high] = bin.report_interval;
        [bin.from_mm, bin.to_mm, low, high]
    });
    rain_chart("Empirical curve", ("chance of disruption", Logarithmic(EMPIRICAL_FLOOR)))
        .with("95%, with counting error", FIRST_COLOUR, empirical_limits(bins))
        .with("95%, as in the report", SECOND_COLOUR, Mark::Boxes(as_in_report.collect()))
        .legend_right()
        .figure(
            "Failures over instances. \
             The report's interval shrinks with more draws; the wider one is the one that is fitted.",
        )
}

fn fitted_families(study: &WindowStudy) -> Result<Figure> {
    let rain = || study.probability_box.iter().map(|&[mm, _, _]| mm);
    let mut chart = rain_chart("Five fitted distributions", ("chance of disruption", Linear));
    for (colour, [lower, upper]) in study.fits.iter().enumerate() {
        let name = name_of(lower.family).replace('_', " ");
        chart = chart.with(&name, colour, Mark::Line(rain().map(|mm| (mm, upper.probability(mm))).collect())).with(
            "",
            colour,
            Mark::Dashed(rain().map(|mm| (mm, lower.probability(mm))).collect()),
        );
    }
    chart
        .with("UK record", INK, record(study))
        .legend_right()
        .figure("Solid lines are fitted to the upper limits, and dashed ones to the lower.")
}

fn probability_box(study: &WindowStudy, bins: &[&Bin]) -> Result<Figure> {
    rain_chart("Probability box", ("chance of disruption", Linear))
        .with("all ten fits", FIRST_COLOUR, Mark::Band(study.probability_box.clone()))
        .with("empirical limits", SECOND_COLOUR, empirical_limits(bins))
        .with("UK record", INK, record(study))
        .legend_right()
        .figure("Beyond the empirical limits, only the UK record holds the box.")
}

/// Each bin's interval, as a band of steps.
fn empirical_limits(bins: &[&Bin]) -> Mark {
    let steps = bins.iter().flat_map(|bin| {
        let [low, high] = bin.interval;
        [[bin.from_mm, low, high], [bin.to_mm, low, high]]
    });
    Mark::Band(steps.collect())
}

fn record(study: &WindowStudy) -> Mark {
    Mark::Dots(vec![(study.record_mm, 1.0)])
}
