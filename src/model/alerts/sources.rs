//! The data alerts: what cannot be seen, what may have been missed, and what is not to be trusted.

use std::collections::BTreeSet;

use super::{holding::AFTERMATH_H, signals::Verdict, wording};
use crate::{
    base::words::{count, some_of},
    model::{
        assessment::report::{Assessment, Summary},
        levels::Level,
        rain::{
            field::Gap,
            quality::{Check, Rejection, doubt::Doubt},
        },
    },
};

// The subjects, which are part of alerts' ids.
const BLINDNESS: &str = "rain";
const CLOUDBURST: &str = "cloudburst";
const GAP: &str = "gap";
const DISAGREEMENT: &str = "disagreement";
const STUCK: &str = "stuck";

/// A reading that the radar contradicts is worth a look from this much. One that no neighbour shares is always more.
const CLOUDBURST_MM: f64 = 20.0;
/// A doubt stands for this long after it was last seen, so that one that comes and goes is one alert.
const DOUBT_H: i64 = 6;
/// With one link in this many unknown, the data alert is amber.
const AMBER_AT_ONE_UNKNOWN_IN: usize = 4;

// How many of each a sentence names before it says how many more there are.
const ROADS_NAMED: usize = 6;
const READINGS_NAMED: usize = 3;
const DOUBTS_TOLD: usize = 3;

/// By subject. `is_early` means that the hour has only just ended, and its readings are not yet due.
pub(super) fn verdicts(
    assessment: &Assessment,
    earlier: &[Summary],
    is_early: bool,
) -> [(&'static str, Verdict<'static>); 5] {
    let now = &assessment.summary;
    let newest_first =
        |hours: i64| earlier.iter().chain([now]).rev().take_while(move |one| now.hour - one.hour < hours);
    // Until the readings are due, the roads are no blinder than they were.
    let hour_before = earlier.last().filter(|before| is_early && now.hour - before.hour == 1);
    let level = hour_before.map_or(blindness(now), |before| blindness(before).min(blindness(now)));
    [
        (BLINDNESS, Verdict::fixed(level, unknown_links(assessment))),
        (CLOUDBURST, cloudburst(newest_first(DOUBT_H))),
        (GAP, gap(assessment, newest_first(AFTERMATH_H + 1).skip(hour_before.is_some().into()))),
        (DISAGREEMENT, doubts(newest_first(DOUBT_H), true, "the gauges and the radar no longer disagree.")),
        (STUCK, doubts(newest_first(DOUBT_H), false, "no source is stuck.")),
    ]
}

pub(super) fn place(subject: &str) -> &'static str {
    match subject {
        CLOUDBURST => "possible cloudburst",
        GAP => "rain that may have been missed",
        DISAGREEMENT => "gauges and radar disagree",
        STUCK => "a stuck source",
        _ => "rain data",
    }
}

/// The level for the links that cannot be assessed.
pub(super) fn blindness(summary: &Summary) -> Level {
    let links = summary.network.links;
    match summary.network.links_unknown {
        0 => Level::None,
        unknown if unknown == links => Level::Red,
        unknown if unknown * AMBER_AT_ONE_UNKNOWN_IN >= links => Level::Amber,
        _ => Level::Yellow,
    }
}

fn unknown_links(assessment: &Assessment) -> String {
    let network = &assessment.summary.network;
    let roads: BTreeSet<_> =
        assessment.links.iter().filter(|link| link.probability.is_none()).map(|link| &link.road).collect();
    match network.links_unknown {
        0 => "every link has data.".to_owned(),
        unknown if unknown == network.links => {
            "there is neither gauge nor radar data, so no link can be assessed. This is not an all-clear.".to_owned()
        }
        unknown => format!(
            "{unknown} of {} links cannot be assessed, on the {}. They are not known to be clear.",
            network.links,
            some_of(roads, ROADS_NAMED)
        ),
    }
}

/// Heavy readings that were left out of the last hours, and may have been real.
fn cloudburst<'a>(hours: impl Iterator<Item = &'a Summary>) -> Verdict<'static> {
    let may_be_real = |gauge: &&Rejection| {
        gauge.check == Check::Neighbours || (gauge.check == Check::Radar && gauge.rain_mm >= CLOUDBURST_MM)
    };
    let in_words = |gauge: &Rejection| format!("{} mm near {} (gauge {})", gauge.rain_mm, gauge.near, gauge.station);
    let readings: Vec<String> =
        hours.flat_map(|hour| &hour.inputs.gauges_rejected).filter(may_be_real).map(in_words).collect();
    if readings.is_empty() {
        return Verdict::fixed(Level::None, "no reading is in doubt.".into());
    }
    let words = format!(
        "{} has been left out of the last hours, as neither its neighbours nor the radar confirm it. \
         If it is real, the roads there are at risk.",
        some_of(readings, READINGS_NAMED)
    );
    Verdict::fixed(Level::Yellow, words)
}

/// A source that has come back has still not seen the rain that fell while it was away.
fn gap<'a>(assessment: &Assessment, mut hours: impl Iterator<Item = &'a Summary>) -> Verdict<'static> {
    let now = assessment.summary.hour;
    let still_matters =
        |hour: &Summary| hour.inputs.gap.filter(|&gap| gap == Gap::Radar || (gap.is_wide() && now - hour.hour <= 1));
    let Some(gap) = hours.find_map(still_matters) else {
        return Verdict::fixed(Level::None, "no source has been newly lost.".into());
    };
    let links = || assessment.links.iter().filter(|link| link.gap.is_some_and(Gap::is_wide));
    let roads = some_of(BTreeSet::from_iter(links().map(|link| &link.road)), ROADS_NAMED);
    let effect = match links().count() {
        0 => "a disruption that began then could still be going on".to_owned(),
        all if all == assessment.links.len() => "the chance on every road may be too low".to_owned(),
        _ => format!("the chance on the {roads} may be too low"),
    };
    Verdict::fixed(Level::Yellow, format!("{} for some of the last days' hours, so {effect}.", wording::lost(gap)))
}

/// The disagreements, or else the other doubts, of the latest hour that had any.
fn doubts<'a>(hours: impl Iterator<Item = &'a Summary>, disagreements: bool, all_is_well: &str) -> Verdict<'static> {
    for hour in hours {
        let of_kind = hour.inputs.doubts.iter().filter(|doubt| doubt.is_a_disagreement() == disagreements);
        let mut told: Vec<String> = of_kind.clone().take(DOUBTS_TOLD).map(in_words).collect();
        if told.is_empty() {
            continue;
        }
        if let more @ 1.. = of_kind.count() - told.len() {
            told.push(format!("so it is in {} more", count(more, "area")));
        }
        let effect = if disagreements { " The wetter of the two is used until one is shown to be wrong." } else { "" };
        return Verdict::fixed(Level::Yellow, format!("{}.{effect}", told.join("; ")));
    }
    Verdict::fixed(Level::None, all_is_well.into())
}

fn in_words(doubt: &Doubt) -> String {
    match doubt {
        Doubt::Disagreement { near, gauges, gauge_mm, radar_mm, hours } => {
            let hours = count(*hours, "hour");
            let others = if *gauges > 1 { format!(", and it is so at {gauges} gauges there") } else { String::new() };
            format!("near {near} a gauge has {gauge_mm:.0} mm in {hours} where the radar has {radar_mm:.0} mm{others}")
        }
        Doubt::FixedEcho { near, radar_mm } => {
            format!("an echo of {radar_mm} mm an hour stands still near {near} with no rain round it, and is left out")
        }
        Doubt::RadarRepeats => "the radar is repeating an earlier picture, and is left out".into(),
        Doubt::RadarIsBlank => "the radar shows nothing anywhere though there is rain about, and is left out".into(),
        Doubt::GaugesRepeatADay => "the gauges are repeating the readings of a day before, which are left out".into(),
        Doubt::GaugesStandStill => "the gauges are giving the same readings hour after hour".into(),
    }
}
