//! What one hour says about each thing that can be alerted on.

use super::{Kind, wording};
use crate::model::{
    assessment::report::{Assessment, LinkReport, Summary},
    hazards::Condition,
    levels::{Level, Rules, Thresholds},
    network::{Link, Network},
    rain::quality::Check,
};

#[derive(Clone, Debug)]
pub(crate) struct Signal<'a> {
    pub kind: Kind,
    /// A link's id, a feed's name, or a fixed word for what there is only one of.
    pub subject: &'a str,
    pub link: Option<&'a Link>,
    /// `None` when it cannot be judged this hour.
    pub reading: Option<Verdict>,
}

#[derive(Clone, Debug)]
pub(crate) struct Verdict {
    /// The level that it calls for.
    pub raise: Level,
    /// The highest level that it keeps standing, which is `raise` or above.
    pub hold: Level,
    pub probability: Option<f64>,
    /// How likely and why, as whole sentences.
    pub detail: String,
}

impl Verdict {
    fn of_value(value: f64, thresholds: &Thresholds, rules: &Rules, detail: String) -> Self {
        Self {
            raise: thresholds.level(value),
            hold: thresholds.level(value / rules.clear_share),
            probability: Some(value),
            detail,
        }
    }

    fn fixed(level: Level, detail: String) -> Self {
        Self { raise: level, hold: level, probability: None, detail }
    }
}

/// How a feed that is switched on is doing.
#[derive(Clone, Debug)]
pub(crate) struct FeedState {
    pub name: &'static str,
    /// Why it counts as stale, as a clause.
    pub trouble: Option<String>,
}

/// A reading that the radar contradicts is worth a look from this much. One that no neighbour shares is always more.
const CLOUDBURST_MM: f64 = 20.0;
/// A possible cloudburst stands for this long, since it stays missing from the totals.
const CLOUDBURST_H: i64 = 6;
/// A gap of this many hours could have hidden a storm from the longest windows.
const LONG_GAP_H: usize = 3;

/// `earlier` has those of the 23 hours before this one that were assessed.
pub(crate) fn signals<'a>(
    assessment: &Assessment,
    earlier: &[Summary],
    network: &'a Network,
    feeds: &[FeedState],
    rules: &Rules,
) -> Vec<Signal<'a>> {
    let summary = &assessment.summary;
    let mut signals = Vec::new();
    let mut single = |kind, subject, reading| signals.push(Signal { kind, subject, link: None, reading });

    let blind = match summary.network.links_unknown {
        0 => Level::None,
        unknown if unknown == summary.network.links => Level::Red,
        unknown if unknown * 4 >= summary.network.links => Level::Amber,
        _ => Level::Yellow,
    };
    single(Kind::DATA, "rain", Some(Verdict::fixed(blind, wording::unknown_links(assessment))));
    let lately = earlier.iter().filter(|before| summary.hour - before.hour < CLOUDBURST_H).chain([summary]);
    let unconfirmed: Vec<_> = (lately.rev().flat_map(|hour| &hour.inputs.gauges_rejected))
        .filter(|gauge| {
            gauge.check == Check::Neighbours || gauge.check == Check::Radar && gauge.rain_mm >= CLOUDBURST_MM
        })
        .collect();
    let level = if unconfirmed.is_empty() { Level::None } else { Level::Yellow };
    single(Kind::DATA, "cloudburst", Some(Verdict::fixed(level, wording::unconfirmed(&unconfirmed))));
    for FeedState { name, trouble } in feeds {
        let level = if trouble.is_some() { Level::Yellow } else { Level::None };
        single(Kind::FEED, name, Some(Verdict::fixed(level, wording::stale_feed(name, trouble.as_deref()))));
    }
    // Some links may never have data, and so what counts is how many more than usual lack it.
    let usually_unknown = earlier.iter().chain([summary]).map(|hour| hour.network.links_unknown).min().unwrap_or(0);
    let sighted = |hour: &Summary| hour.network.links_unknown == usually_unknown;
    let long_gap = earlier.iter().filter(|hour| sighted(hour)).count() + LONG_GAP_H <= 23;
    let reduction = summary.network.performance_reduction.map(|reduction| {
        let reading = Verdict {
            probability: None,
            ..Verdict::of_value(reduction, &rules.network, rules, wording::network(summary))
        };
        // Unknown links count as open, which lowers the figure for the wrong reason: it may raise an alert, not ease one.
        Verdict { hold: if blind >= Level::Amber || !sighted(summary) { Level::Red } else { reading.hold }, ..reading }
    });
    single(Kind::NETWORK, "all", reduction);

    for (link, report) in network.links.iter().zip(&assessment.links) {
        let thresholds = rules.thresholds(&link.road);
        let reading = report.chance_of("rain").map(|chance| {
            let reading = Verdict::of_value(chance, &thresholds, rules, wording::rain(report, summary));
            // The stretch or the hours that lost their data may be the very ones that had the rain.
            let recent_gap = report.incomplete && (long_gap || summary.inputs.incomplete_windows_h.contains(&6));
            Verdict { hold: if report.coverage < 0.9 || recent_gap { Level::Red } else { reading.hold }, ..reading }
        });
        let mut on_link = |kind, reading| signals.push(Signal { kind, subject: &link.id, link: Some(link), reading });
        on_link(Kind::RAIN, reading);
        for name in crate::model::hazards::HAZARDS.map(|hazard| hazard.name) {
            let reading = |found: &Condition| Verdict {
                raise: found.level,
                hold: found.hold,
                probability: report.chance_of(name),
                detail: wording::other(name, found, report),
            };
            on_link(Kind(name), report.condition(name).map(reading));
        }
        on_link(Kind::WATCH, watch(report, &thresholds, rules, summary));
    }
    signals
}

/// A watch has one level. It is raised when the chance ahead reaches the road's amber threshold, unless that has already come.
fn watch(link: &LinkReport, thresholds: &Thresholds, rules: &Rules, summary: &Summary) -> Option<Verdict> {
    let (lead_h, chance) = link.outlook?.watched()?;
    let level = |holds: bool| if holds { Level::Yellow } else { Level::None };
    let still_ahead = link.chance_of("rain").is_none_or(|now| now < thresholds.amber);
    Some(Verdict {
        raise: level(still_ahead && chance >= thresholds.amber),
        hold: level(chance / rules.clear_share >= thresholds.amber),
        probability: Some(chance),
        detail: wording::watch(lead_h, chance, summary),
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
        signal.and_then(|signal| signal.reading).map(|reading| [reading.raise, reading.hold]).unwrap()
    }

    #[test]
    fn lost_data_holds_the_network_and_rain_alerts() {
        assert_eq!(levels(Kind::NETWORK, "", |_, _| {}), [Level::None; 2]);
        assert_eq!(
            levels(Kind::NETWORK, "", |now, _| now.summary.network.links_unknown = 3),
            [Level::None, Level::Red]
        );
        assert_eq!(levels(Kind::RAIN, "", |_, earlier| drop(earlier.remove(5))), [Level::None; 2]);
        assert_eq!(levels(Kind::RAIN, "", |_, earlier| drop(earlier.drain(5..9))), [Level::None, Level::Red]);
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
                levels(Kind::DATA, "cloudburst", |_, earlier| earlier[hour].inputs.gauges_rejected.push(gauge.clone()))
                    [0],
                level
            );
        }
    }
}
