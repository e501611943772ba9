//! What one hour says about each thing that can be alerted on.

use super::{Kind, holding::Want, sources, standing::are_neighbours, wording};
use crate::{
    base::time::Hour,
    model::{
        assessment::{
            report::{Assessment, LinkReport, REST_OF_DAY_H, Summary},
            stretch::WorstPlace,
        },
        feed::FeedState,
        hazards::{Condition, HazardKind, foreseen::WorstHour, outlook::calls_for_watch},
        incidents::{cause::RainCause, reports::Reported},
        levels::{Level, Rules},
        network::{Link, Network},
        rain::field::Basis,
    },
};

/// The subject of the network's alert, which is part of its id.
const WHOLE_NETWORK: &str = "all";

/// A gap of this many hours could have hidden a storm from the longest windows.
const LONG_GAP_H: i64 = 3;
/// A gap within this window is recent enough to hold an alert, however short it was.
const RECENT_WINDOW_H: usize = 6;
/// A watch for any other hazard can end only if this many of the hours ahead could be judged.
const HOURS_TO_END_A_WATCH: usize = 18;
/// A link's rain alert can ease only with data for this share of its length.
const COVERAGE_TO_EASE: f64 = 0.9;

#[derive(Clone, Debug)]
pub(crate) struct Signal<'a> {
    pub kind: Kind,
    /// For a watch, the kind of alert that it foretells.
    pub hazard: Option<Kind>,
    /// A link's id, a feed's name, or a fixed word for what there is only one of.
    pub subject: &'a str,
    pub link: Option<&'a Link>,
    /// `None` when it cannot be judged this hour.
    pub verdict: Option<Verdict<'a>>,
    /// The gravest report on its link, or on a neighbour on the same road.
    pub reported: Option<Reported>,
}

#[derive(Clone, Debug)]
pub(crate) struct Verdict<'a> {
    /// The level that it calls for.
    pub raise: Level,
    /// The highest level that it keeps standing, which is `raise` or above.
    pub hold: Level,
    pub probability: Option<f64>,
    pub grounds: Grounds<'a>,
    /// The sources of its rain in this hour, and what it lacks. It may raise an alert whatever it lacks.
    pub basis: Basis,
    pub want: Option<Want>,
}

/// What a verdict rests on. Few verdicts reach an alert, and only those are put into words.
#[derive(Clone, Debug)]
pub(crate) enum Grounds<'a> {
    /// Whole sentences.
    Words(String),
    Rain(&'a LinkReport, &'a Summary),
    Hazard(HazardKind, &'a Condition, &'a LinkReport),
    Ahead(&'a LinkReport, &'a Summary),
    HazardAhead(HazardKind, &'a WorstHour, &'a LinkReport, Hour),
    Network(&'a Summary),
}

impl Grounds<'_> {
    /// How likely and why, and what would follow if the alert `stands`.
    pub(super) fn words(&self, stands: bool) -> String {
        match *self {
            Self::Words(ref words) => words.clone(),
            Self::Rain(link, summary) => wording::rain(link, summary, stands),
            Self::Hazard(hazard, found, link) => wording::other(hazard, found, link, stands),
            Self::Ahead(link, summary) => wording::watch(link, summary),
            Self::HazardAhead(hazard, worst, _, now) => wording::hazard_watch(hazard, worst, now),
            Self::Network(summary) => wording::network(summary, stands),
        }
    }

    pub(super) fn instructions(&self) -> &[String] {
        self.condition().map_or(&[], |found| &found.instructions)
    }

    fn condition(&self) -> Option<&Condition> {
        match self {
            Self::Hazard(_, found, _) => Some(found),
            Self::HazardAhead(_, worst, ..) => Some(&worst.condition),
            Self::Words(_) | Self::Rain(..) | Self::Ahead(..) | Self::Network(_) => None,
        }
    }

    /// `None` for a watch of rain, which always foretells amber.
    pub(super) fn level_ahead(&self) -> Option<Level> {
        if let Self::HazardAhead(_, worst, ..) = self { Some(worst.condition.level) } else { None }
    }

    /// What a watch adds to the sentence of the alert that takes its place.
    pub(super) fn as_forecast(&self) -> Option<String> {
        match *self {
            Self::Ahead(link, _) => Some(wording::ahead(link)),
            Self::HazardAhead(hazard, worst, link, now) => Some(wording::hazard_ahead(hazard, worst, link, now)),
            Self::Words(_) | Self::Rain(..) | Self::Hazard(..) | Self::Network(_) => None,
        }
    }

    pub(super) fn stretch_probability(&self) -> Option<f64> {
        match self {
            Self::Rain(link, _) => link.stretch_probability,
            Self::Ahead(link, _) => link.stretch_outlook.as_ref().map(|stretch| stretch.probability),
            Self::Words(_) | Self::Hazard(..) | Self::HazardAhead(..) | Self::Network(_) => None,
        }
    }

    pub(super) fn worst_place(&self) -> Option<&WorstPlace> {
        if let Self::Rain(link, _) = self { link.worst_place.as_ref() } else { None }
    }

    pub(super) fn is_in_doubt(&self) -> bool {
        matches!(self, Self::Rain(link, _) if link.in_doubt)
    }

    pub(super) fn cause(&self) -> Option<RainCause> {
        match self {
            Self::Rain(link, _) => {
                let along_link = link.rain_causes.map(Option::unwrap_or_default).likelier();
                Some(link.worst_place.as_ref().map_or(along_link, |place| place.cause))
            }
            Self::Ahead(link, _) => link.stretch_outlook.as_ref().map(|stretch| stretch.cause),
            Self::Words(_) | Self::Hazard(..) | Self::HazardAhead(..) | Self::Network(_) => None,
        }
    }
}

impl<'a> Verdict<'a> {
    fn on(grounds: Grounds<'a>) -> Self {
        Self { raise: Level::None, hold: Level::None, probability: None, grounds, basis: Basis::Unknown, want: None }
    }

    /// What its level goes by, if that is a number.
    pub(super) fn figure(&self) -> Option<f64> {
        let otherwise = match self.grounds {
            Grounds::Network(summary) => summary.network.reduction_for_alert(),
            _ => self.grounds.condition().map(|found| found.value),
        };
        self.grounds.stretch_probability().or(self.probability).or(otherwise)
    }

    pub(super) fn fixed(level: Level, detail: String) -> Self {
        Self { raise: level, hold: level, ..Self::on(Grounds::Words(detail)) }
    }
}

/// What bears on an hour's signals besides its assessment.
#[derive(Default)]
pub(crate) struct Circumstances<'a> {
    /// Those hours of the last day that were assessed before it.
    pub earlier: &'a [Summary],
    pub feeds: &'a [FeedState],
    /// The hour has only just ended, and its readings are not yet due.
    pub is_early: bool,
    /// No forecast, or no outlook, is to be expected. An alert that needs one is then withdrawn and not held.
    pub forecasts_have_ended: bool,
    pub outlooks_have_ended: bool,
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

pub(crate) fn signals<'a>(
    assessment: &'a Assessment,
    network: &'a Network,
    rules: &Rules,
    circumstances: &Circumstances<'_>,
) -> Vec<Signal<'a>> {
    let &Circumstances { earlier, feeds, is_early, forecasts_have_ended, outlooks_have_ended } = circumstances;
    let summary = &assessment.summary;
    let sight = Sight::of(summary, earlier);
    let if_forecast = feeds.iter().any(|feed| feed.is_old_forecast).then_some(Want::Part);
    let by_forecast = |verdict: Verdict<'a>| Verdict { want: verdict.want.or(if_forecast), ..verdict };
    let mut signals = Vec::new();

    let mut single = |kind, subject, verdict| {
        signals.push(Signal { kind, hazard: None, subject, link: None, verdict, reported: None })
    };
    for (subject, verdict) in sources::verdicts(assessment, earlier, is_early) {
        single(Kind::Data, subject, Some(verdict));
    }
    for state in feeds {
        let level = yellow_if(state.trouble.is_some());
        single(Kind::Feed, state.feed.name, Some(Verdict::fixed(level, wording::stale_feed(state))));
    }
    single(Kind::Network, WHOLE_NETWORK, whole_network(summary, &sight, rules));

    let links = || network.links.iter().zip(&assessment.links);
    let known: Vec<(&Link, Reported)> = links().filter_map(|(link, report)| Some((link, report.reported?))).collect();
    for (link, report) in links() {
        let near = known.iter().filter(|(other, _)| are_neighbours(link, other, network));
        let reported = near.map(|&(_, reported)| reported).max();
        let mut on_link = |kind, hazard, verdict: Option<Verdict<'a>>, has_ended: bool| {
            if verdict.is_some() || !has_ended {
                signals.push(Signal { kind, hazard, subject: &link.id, link: Some(link), verdict, reported });
            }
        };
        on_link(Kind::Rain, None, rain(report, summary, &sight, rules), false);
        for &hazard in HazardKind::ALL {
            on_link(Kind::Hazard(hazard), None, other_hazard(hazard, report).map(by_forecast), forecasts_have_ended);
            // Its watch needs both: the forecast, and the outlook that carries what was made of it.
            let has_ended = forecasts_have_ended || outlooks_have_ended;
            on_link(
                Kind::Watch,
                Some(Kind::Hazard(hazard)),
                hazard_watch(hazard, report, summary).map(by_forecast),
                has_ended,
            );
        }
        on_link(Kind::Watch, Some(Kind::Rain), watch(report, summary, rules).map(by_forecast), outlooks_have_ended);
    }
    signals
}

fn yellow_if(holds: bool) -> Level {
    if holds { Level::Yellow } else { Level::None }
}

fn whole_network<'a>(summary: &'a Summary, sight: &Sight, rules: &Rules) -> Option<Verdict<'a>> {
    let reduction = summary.network.reduction_for_alert()?;
    // Unknown links count as open, which lowers the figure for the wrong reason.
    let lacks_links = sources::blindness(summary) >= Level::Amber || !sight.is_usual;
    let gap = summary.inputs.gap.filter(|gap| gap.is_wide());
    Some(Verdict {
        raise: rules.network.level(reduction),
        hold: rules.network.level(reduction / rules.clear_share),
        want: gap.map(Want::Source).or(lacks_links.then_some(Want::Part)),
        ..Verdict::on(Grounds::Network(summary))
    })
}

fn rain<'a>(link: &'a LinkReport, summary: &'a Summary, sight: &Sight, rules: &Rules) -> Option<Verdict<'a>> {
    let chance = link.chance_by_rain()?;
    let on_stretch = link.stretch_probability.unwrap_or(0.0);
    // The stretch or the hours that lost their data may be the very ones that had the rain.
    let recent_gap = summary.inputs.incomplete_windows_h.contains(&RECENT_WINDOW_H);
    let lost_hours = link.incomplete && (sight.had_long_gap || recent_gap);
    let lacks_a_part = link.coverage < COVERAGE_TO_EASE || lost_hours;
    Some(Verdict {
        raise: rules.rain_level(&link.road, on_stretch, chance),
        hold: rules.rain_level(&link.road, on_stretch / rules.clear_share, chance / rules.clear_share),
        probability: Some(chance),
        grounds: Grounds::Rain(link, summary),
        basis: link.basis,
        want: link.gap.map(Want::Source).or(lacks_a_part.then_some(Want::Part)),
    })
}

fn other_hazard(hazard: HazardKind, link: &LinkReport) -> Option<Verdict<'_>> {
    let found = link.condition(hazard)?;
    Some(Verdict {
        raise: found.level,
        hold: found.hold,
        probability: link.chance_by(hazard),
        ..Verdict::on(Grounds::Hazard(hazard, found, link))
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
        ..Verdict::on(grounds)
    })
}

/// It is raised when a higher level than the link has now is forecast within the day.
fn hazard_watch<'a>(hazard: HazardKind, link: &'a LinkReport, summary: &Summary) -> Option<Verdict<'a>> {
    let foreseen = link.foreseen(hazard)?;
    let want = (foreseen.hours < HOURS_TO_END_A_WATCH).then_some(Want::Part);
    let Some(worst) = &foreseen.worst else {
        return Some(Verdict { want, ..Verdict::fixed(Level::None, "no level is forecast now.".to_owned()) });
    };
    let level_now = link.condition(hazard).map_or(Level::None, |found| found.level);
    Some(Verdict {
        raise: yellow_if(worst.condition.level > level_now),
        hold: yellow_if(worst.condition.hold > level_now),
        probability: worst.probability,
        want,
        ..Verdict::on(Grounds::HazardAhead(hazard, worst, link, summary.hour))
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::{
        assessment::tests::assessed_with,
        network::schematic::schematic,
        rain::quality::{Check, Rejection},
        roads::PreparedRoads,
    };

    /// What the first signal of this kind and subject raises and lacks, after `spoil` has had a calm day.
    fn judged(
        kind: Kind,
        subject: &str,
        is_early: bool,
        spoil: impl Fn(&mut Assessment, &mut Vec<Summary>),
    ) -> (Level, Option<Want>) {
        let roads = PreparedRoads::new(1, schematic().into()).unwrap();
        let mut now = assessed_with(&roads, std::iter::repeat([0.0; 3]));
        now.summary.inputs.incomplete_windows_h = vec![12, 24];
        now.links[0].hazards.insert("rain", Some(0.0));
        now.links[0].coverage = 1.0;
        let mut earlier =
            (1..24).rev().map(|back| Summary { hour: now.summary.hour - back, ..now.summary.clone() }).collect();
        spoil(&mut now, &mut earlier);
        let circumstances = Circumstances { earlier: &earlier, is_early, ..Circumstances::default() };
        let signals = signals(&now, &roads.network, &Rules::default(), &circumstances);
        let signal = signals.into_iter().find(|signal| signal.kind == kind && signal.subject.starts_with(subject));
        signal.and_then(|signal| signal.verdict).map(|verdict| (verdict.raise, verdict.want)).unwrap()
    }

    #[test]
    fn lost_data_holds_the_network_and_rain_alerts() {
        let (sound, lacking) = ((Level::None, None), (Level::None, Some(Want::Part)));
        assert_eq!(judged(Kind::Network, "", false, |_, _| {}), sound);
        assert_eq!(judged(Kind::Network, "", false, |now, _| now.summary.network.links_unknown = 3), lacking);
        assert_eq!(judged(Kind::Rain, "", false, |_, earlier| drop(earlier.remove(5))), sound);
        assert_eq!(judged(Kind::Rain, "", false, |_, earlier| drop(earlier.drain(5..9))), lacking);
    }

    #[test]
    fn an_hour_whose_readings_are_not_yet_due_is_no_blinder_than_the_one_before() {
        let blind = |summary: &mut Summary| summary.network.links_unknown = summary.network.links;
        let level = |is_early, was_blind: bool| {
            let spoil = |now: &mut Assessment, earlier: &mut Vec<Summary>| {
                blind(&mut now.summary);
                earlier.iter_mut().filter(|_| was_blind).for_each(blind);
            };
            judged(Kind::Data, "rain", is_early, spoil).0
        };
        assert_eq!([level(true, false), level(true, true), level(false, false)], [Level::None, Level::Red, Level::Red]);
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
            let reject = |_: &mut Assessment, earlier: &mut Vec<Summary>| {
                earlier[hour].inputs.gauges_rejected.push(gauge.clone());
            };
            assert_eq!(judged(Kind::Data, "cloudburst", false, reject).0, level);
        }
    }
}
