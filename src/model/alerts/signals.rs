//! What one hour says about each thing that can be alerted on.

use super::{Kind, wording};
use crate::model::{
    assessment::{
        report::{Assessment, LinkReport, REST_OF_DAY_H, Summary},
        stretch::WorstPlace,
    },
    feed::FeedState,
    hazards::{Condition, HazardKind, outlook::calls_for_watch},
    incidents::cause::RainCause,
    levels::{Level, Rules},
    network::{Link, Network},
    rain::quality::{Check, Rejection},
};

// The subjects of what there is only one of. They are part of alerts' ids.
pub(super) const RAIN_DATA: &str = "rain";
const CLOUDBURST: &str = "cloudburst";
const WHOLE_NETWORK: &str = "all";

/// A reading that the radar contradicts is worth a look from this much. One that no neighbour shares is always more.
const CLOUDBURST_MM: f64 = 20.0;
/// A possible cloudburst stands for this long, since it stays missing from the totals.
const CLOUDBURST_H: i64 = 6;
/// A gap of this many hours could have hidden a storm from the longest windows.
const LONG_GAP_H: i64 = 3;
/// A gap within this window is recent enough to hold an alert, however short it was.
const RECENT_WINDOW_H: usize = 6;
/// A link's rain alert can ease only with data for this share of its length.
const COVERAGE_TO_EASE: f64 = 0.9;
/// With one link in this many unknown, the data alert is amber.
const AMBER_AT_ONE_UNKNOWN_IN: usize = 4;

#[derive(Clone, Debug)]
pub(crate) struct Signal<'a> {
    pub kind: Kind,
    /// A link's id, a feed's name, or a fixed word for what there is only one of.
    pub subject: &'a str,
    pub link: Option<&'a Link>,
    /// `None` when it cannot be judged this hour.
    pub verdict: Option<Verdict<'a>>,
}

#[derive(Clone, Debug)]
pub(crate) struct Verdict<'a> {
    /// The level that it calls for.
    pub raise: Level,
    /// The highest level that it keeps standing, which is `raise` or above.
    pub hold: Level,
    pub probability: Option<f64>,
    pub grounds: Grounds<'a>,
}

/// What a verdict rests on. Few verdicts reach an alert, and only those are put into words.
#[derive(Clone, Debug)]
pub(crate) enum Grounds<'a> {
    /// Whole sentences.
    Words(String),
    Rain(&'a LinkReport, &'a Summary),
    Hazard(HazardKind, &'a Condition, &'a LinkReport),
    Ahead(&'a LinkReport, &'a Summary),
}

impl Grounds<'_> {
    /// How likely and why.
    pub(super) fn words(&self) -> String {
        match *self {
            Self::Words(ref words) => words.clone(),
            Self::Rain(link, summary) => wording::rain(link, summary),
            Self::Hazard(hazard, found, link) => wording::other(hazard, found, link),
            Self::Ahead(link, summary) => wording::watch(link, summary),
        }
    }

    pub(super) fn stretch_probability(&self) -> Option<f64> {
        match self {
            Self::Rain(link, _) => link.stretch_probability,
            Self::Ahead(link, _) => link.stretch_outlook.as_ref().map(|stretch| stretch.probability),
            Self::Words(_) | Self::Hazard(..) => None,
        }
    }

    pub(super) fn worst_place(&self) -> Option<&WorstPlace> {
        if let Self::Rain(link, _) = self { link.worst_place.as_ref() } else { None }
    }

    pub(super) fn cause(&self) -> Option<RainCause> {
        match self {
            Self::Rain(link, _) => {
                let along_link = link.rain_causes.map(Option::unwrap_or_default).likelier();
                Some(link.worst_place.as_ref().map_or(along_link, |place| place.cause))
            }
            Self::Ahead(link, _) => link.stretch_outlook.as_ref().map(|stretch| stretch.cause),
            Self::Words(_) | Self::Hazard(..) => None,
        }
    }
}

impl Verdict<'_> {
    fn fixed(level: Level, detail: String) -> Self {
        Self { raise: level, hold: level, probability: None, grounds: Grounds::Words(detail) }
    }

    /// A figure that is low for want of data may raise an alert, but must not ease one.
    fn holding_if(self, data_is_lacking: bool) -> Self {
        if data_is_lacking { Self { hold: Level::Red, ..self } } else { self }
    }
}

/// How well the last day has been seen.
struct Sight {
    /// No more links than usual lack data in this hour.
    is_usual: bool,
    had_long_gap: bool,
}

impl Sight {
    fn of(summary: &Summary, earlier: &[Summary]) -> Self {
        // Some links may never have data, and so what counts is how many more than usual lack it.
        let unknown = |hour: &Summary| hour.network.links_unknown;
        let usually_unknown = earlier.iter().map(unknown).fold(unknown(summary), usize::min);
        let seen_h = earlier.iter().filter(|hour| unknown(hour) == usually_unknown).count() as i64;
        Self { is_usual: unknown(summary) == usually_unknown, had_long_gap: REST_OF_DAY_H - seen_h >= LONG_GAP_H }
    }
}

/// `earlier` has those hours of the last day that were assessed before this one.
pub(crate) fn signals<'a>(
    assessment: &'a Assessment,
    earlier: &[Summary],
    network: &'a Network,
    feeds: &[FeedState],
    rules: &Rules,
) -> Vec<Signal<'a>> {
    let summary = &assessment.summary;
    let sight = Sight::of(summary, earlier);
    let mut signals = Vec::new();

    let mut single = |kind, subject, verdict| signals.push(Signal { kind, subject, link: None, verdict });
    single(Kind::Data, RAIN_DATA, Some(Verdict::fixed(blindness(summary), wording::unknown_links(assessment))));
    single(Kind::Data, CLOUDBURST, Some(cloudburst(summary, earlier)));
    for state in feeds {
        let level = yellow_if(state.trouble.is_some());
        single(Kind::Feed, state.feed.name, Some(Verdict::fixed(level, wording::stale_feed(state))));
    }
    single(Kind::Network, WHOLE_NETWORK, whole_network(summary, &sight, rules));

    for (link, report) in network.links.iter().zip(&assessment.links) {
        let mut on_link = |kind, verdict| signals.push(Signal { kind, subject: &link.id, link: Some(link), verdict });
        on_link(Kind::Rain, rain(report, summary, &sight, rules));
        for &hazard in HazardKind::ALL {
            on_link(Kind::Hazard(hazard), other_hazard(hazard, report));
        }
        on_link(Kind::Watch, watch(report, summary, rules));
    }
    signals
}

fn yellow_if(holds: bool) -> Level {
    if holds { Level::Yellow } else { Level::None }
}

/// The level for the links that cannot be assessed.
fn blindness(summary: &Summary) -> Level {
    let links = summary.network.links;
    match summary.network.links_unknown {
        0 => Level::None,
        unknown if unknown == links => Level::Red,
        unknown if unknown * AMBER_AT_ONE_UNKNOWN_IN >= links => Level::Amber,
        _ => Level::Yellow,
    }
}

/// Heavy readings that were left out of the last hours, and may have been real.
fn cloudburst(summary: &Summary, earlier: &[Summary]) -> Verdict<'static> {
    let lately = earlier.iter().filter(|before| summary.hour - before.hour < CLOUDBURST_H).chain([summary]);
    let may_be_real = |gauge: &&Rejection| {
        gauge.check == Check::Neighbours || (gauge.check == Check::Radar && gauge.rain_mm >= CLOUDBURST_MM)
    };
    let unconfirmed: Vec<_> = lately.rev().flat_map(|hour| &hour.inputs.gauges_rejected).filter(may_be_real).collect();
    Verdict::fixed(yellow_if(!unconfirmed.is_empty()), wording::unconfirmed(&unconfirmed))
}

fn whole_network(summary: &Summary, sight: &Sight, rules: &Rules) -> Option<Verdict<'static>> {
    let reduction = summary.network.performance_reduction?;
    let verdict = Verdict {
        hold: rules.network.level(reduction / rules.clear_share),
        ..Verdict::fixed(rules.network.level(reduction), wording::network(summary))
    };
    // Unknown links count as open, which lowers the figure for the wrong reason.
    let data_is_lacking = blindness(summary) >= Level::Amber || !sight.is_usual;
    Some(verdict.holding_if(data_is_lacking))
}

fn rain<'a>(link: &'a LinkReport, summary: &'a Summary, sight: &Sight, rules: &Rules) -> Option<Verdict<'a>> {
    let chance = link.chance_by_rain()?;
    let on_stretch = link.stretch_probability.unwrap_or(0.0);
    let verdict = Verdict {
        raise: rules.rain_level(&link.road, on_stretch, chance),
        hold: rules.rain_level(&link.road, on_stretch / rules.clear_share, chance / rules.clear_share),
        probability: Some(chance),
        grounds: Grounds::Rain(link, summary),
    };
    // The stretch or the hours that lost their data may be the very ones that had the rain.
    let recent_gap = summary.inputs.incomplete_windows_h.contains(&RECENT_WINDOW_H);
    let lost_hours = link.incomplete && (sight.had_long_gap || recent_gap);
    Some(verdict.holding_if(link.coverage < COVERAGE_TO_EASE || lost_hours))
}

fn other_hazard(hazard: HazardKind, link: &LinkReport) -> Option<Verdict<'_>> {
    let found = link.condition(hazard)?;
    Some(Verdict {
        raise: found.level,
        hold: found.hold,
        probability: link.chance_by(hazard),
        grounds: Grounds::Hazard(hazard, found, link),
    })
}

/// A watch has one level. It is raised when the chance ahead would be amber, unless that has already come.
fn watch<'a>(link: &'a LinkReport, summary: &'a Summary, rules: &Rules) -> Option<Verdict<'a>> {
    let (_, chance) = link.outlook?.watched()?;
    let grounds = Grounds::Ahead(link, summary);
    let reaches = |share: f64| {
        calls_for_watch(rules, &link.road, chance / share, grounds.stretch_probability().map(|chance| chance / share))
    };
    let level_now =
        rules.rain_level(&link.road, link.stretch_probability.unwrap_or(0.0), link.chance_by_rain().unwrap_or(0.0));
    Some(Verdict {
        raise: yellow_if(level_now < Level::Amber && reaches(1.0)),
        hold: yellow_if(reaches(rules.clear_share)),
        probability: Some(chance),
        grounds,
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::{
        assessment::tests::assessed_with, network::schematic::schematic, rain::quality::Rejection, roads::PreparedRoads,
    };

    /// The levels that the first signal of this kind and subject raises and holds, after `spoil` has had a calm day.
    fn levels(kind: Kind, subject: &str, spoil: impl Fn(&mut Assessment, &mut Vec<Summary>)) -> [Level; 2] {
        let roads = PreparedRoads::new(1, schematic().into()).unwrap();
        let mut now = assessed_with(&roads, std::iter::repeat([0.0; 3]));
        now.summary.inputs.incomplete_windows_h = vec![12, 24];
        now.links[0].hazards.insert("rain".into(), Some(0.0));
        now.links[0].coverage = 1.0;
        let mut earlier =
            (1..24).rev().map(|back| Summary { hour: now.summary.hour - back, ..now.summary.clone() }).collect();
        spoil(&mut now, &mut earlier);
        let signals = signals(&now, &earlier, &roads.network, &[], &Rules::default());
        let signal = signals.into_iter().find(|signal| signal.kind == kind && signal.subject.starts_with(subject));
        signal.and_then(|signal| signal.verdict).map(|verdict| [verdict.raise, verdict.hold]).unwrap()
    }

    #[test]
    fn lost_data_holds_the_network_and_rain_alerts() {
        assert_eq!(levels(Kind::Network, "", |_, _| {}), [Level::None; 2]);
        assert_eq!(
            levels(Kind::Network, "", |now, _| now.summary.network.links_unknown = 3),
            [Level::None, Level::Red]
        );
        assert_eq!(levels(Kind::Rain, "", |_, earlier| drop(earlier.remove(5))), [Level::None; 2]);
        assert_eq!(levels(Kind::Rain, "", |_, earlier| drop(earlier.drain(5..9))), [Level::None, Level::Red]);
    }

    #[test]
    fn a_downpour_that_the_radar_denies_is_shown_for_hours() {
        for (hour, rain_mm, level) in [(20, 60.0, Level::Yellow), (20, 10.0, Level::None), (10, 60.0, Level::None)] {
            let gauge = Rejection {
                station: "1".into(),
                near: "X".into(),
                check: Check::Radar,
                reason: String::new(),
                rain_mm,
            };
            assert_eq!(
                levels(Kind::Data, "cloudburst", |_, earlier| earlier[hour].inputs.gauges_rejected.push(gauge.clone()))
                    [0],
                level
            );
        }
    }
}
