//! The sentences that an operator reads.

use super::{Alert, Kind, holding::Want, sources};
use crate::{
    base::words::{count, percent, some_of},
    model::{
        assessment::report::{LinkReport, Summary},
        feed::FeedState,
        hazards::{Condition, HazardKind, outlook::StretchOutlook},
        incidents::cause::RainCause,
        levels::Level,
        network::{Link, Network, places::stretch_name},
        rain::field::{Basis, Gap},
    },
};

// How many of each a sentence names before it says how many more there are.
const DETOUR_ROADS_NAMED: usize = 4;
const CUT_OFF_PLACES_NAMED: usize = 2;
const DIGEST_PLACES_NAMED: usize = 5;
/// A lower chance for a whole link would only lengthen the sentence.
const LINK_CHANCE_NAMED: f64 = 0.01;
/// How rare rain is can be told only between this many days a year, and once in this many years.
const COMMON_DAYS: f64 = 30.0;
const RAREST_YEARS: f64 = 10.0;

/// From one far end of the links to the other.
pub(super) fn stretch(links: &[&Link], network: &Network) -> String {
    if let [only] = links {
        return only.name.clone();
    }
    let ends: Vec<_> = links.iter().flat_map(|link| link.ends).map(|node| &network.nodes[node]).collect();
    let furthest_from = |from: usize| {
        let distance_m = |to: usize| ends[from].place.distance_m(ends[to].place);
        (0..ends.len()).max_by(|&a, &b| distance_m(a).total_cmp(&distance_m(b))).unwrap_or(0)
    };
    let one = furthest_from(0);
    let other = furthest_from(one);
    stretch_name(&links[0].road, &ends[one.min(other)].name, &ends[one.max(other)].name)
}

pub(super) fn single_place(kind: &Kind, subject: &str) -> String {
    match kind {
        Kind::Feed => format!("the {subject} feed"),
        Kind::Data => sources::place(subject).to_owned(),
        _ => "the trunk network".to_owned(),
    }
}

/// `worst` is the name of the worst link, if the alert has several.
pub(super) fn sentence(alert: &Alert, worst: Option<&str>, detail: &str) -> String {
    let worst = worst.map(|name| format!(" (worst: {name})")).unwrap_or_default();
    format!("{}{worst}: {detail}", headline(alert))
}

pub(crate) fn headline(alert: &Alert) -> String {
    let level = match alert.level {
        Level::Unknown => "Unknown",
        Level::None => "Cleared",
        Level::Yellow => "Yellow",
        Level::Amber => "Amber",
        Level::Red => "Red",
    };
    match &alert.kind {
        Kind::Watch if alert.is_active() => format!("Watch, {}", alert.place),
        kind => format!("{level} {}, {}", kind.noun(), alert.place),
    }
}

pub(super) fn merged(alert: &Alert, into: &Alert) -> String {
    format!("{} is now part of the alert for {}.", headline(alert), into.place)
}

pub(super) fn withdrawn(alert: &Alert) -> String {
    format!("{} is withdrawn, as what it covered is no longer watched. This is not an all-clear.", headline(alert))
}

pub(super) fn given_up(alert: &Alert) -> String {
    let why = "as nothing now bears it out, but the data to clear it is missing";
    format!("{} is withdrawn, {why}. This is not an all-clear.", headline(alert))
}

/// As a clause.
pub(super) fn lost(gap: Gap) -> &'static str {
    match gap {
        Gap::Radar => "the radar was lost",
        Gap::Gauges => "the gauges were lost",
        Gap::Gauge => "gauge readings were lost",
    }
}

/// `seen` is what the hour's data says, if it has any.
pub(super) fn detail(held_for: Option<Want>, seen: Option<String>) -> String {
    let Some(seen) = seen else { return "there is no data for it this hour, so the alert stands.".to_owned() };
    match held_for {
        None => seen,
        Some(Want::Source(gap)) => format!("it is held because {}. What data there is says: {seen}", lost(gap)),
        Some(Want::Part | Want::Everything) => format!("it is held because data is missing. The rest says: {seen}"),
    }
}

/// Ends in a space unless it is empty.
fn cautions(link: &LinkReport) -> String {
    let doubt =
        link.in_doubt.then_some("This is in doubt: the sources disagree or are stuck, and the wetter is used. ");
    let gap = link.gap.map(|gap| format!("The rain may be more, as {} for some hours. ", lost(gap)));
    format!("{}{}", doubt.unwrap_or_default(), gap.unwrap_or_default())
}

fn calibration(summary: &Summary) -> &'static str {
    if summary.curves.calibrated { "The curves are calibrated." } else { "The curves are not calibrated." }
}

/// The curves of floods may be calibrated while those of landslides are not.
fn standing_of_model(cause: Option<RainCause>, summary: &Summary) -> &'static str {
    match cause {
        Some(RainCause::Landslide) if summary.curves.calibrated => "Only one site supports the model of landslides.",
        _ => calibration(summary),
    }
}

fn in_words(cause: RainCause) -> &'static str {
    match cause {
        RainCause::Flood => "flooding",
        RainCause::Landslide => "a landslide",
    }
}

pub(super) fn rain(link: &LinkReport, summary: &Summary) -> String {
    let on_stretch = percent(link.stretch_probability.unwrap_or(0.0));
    let place = link.worst_place.as_ref();
    let window_h = place.map_or(link.driving_window_h.unwrap_or(1), |place| place.window_h);
    let mut text = format!(
        "{}{on_stretch} chance of disruption now on the worst 10 km, with {:.0} mm of rain in the last {}",
        place
            .map(|place| format!("risk of {}, worst near {}. ", in_words(place.cause), place.near))
            .unwrap_or_default(),
        place.map_or(link.rain_mm.over(window_h).unwrap_or(0.0), |place| place.rain_mm),
        if window_h == 1 { "hour".to_owned() } else { count(window_h, "hour") },
    );
    if link.basis != Basis::GaugesAndRadar {
        text += &format!(" (from {})", link.basis.words());
    }
    if link.extrapolated {
        text += ", which is beyond what the curves rest on";
    }
    let rarity = place.and_then(|place| place.days_a_year).map(rarity).unwrap_or_default();
    // The thresholds for whole links may be what has raised it.
    let on_link =
        link.chance_by_rain().filter(|&chance| Some(chance) > link.stretch_probability && chance >= LINK_CHANCE_NAMED);
    let on_link =
        on_link.map(|chance| format!("The chance on the whole link is {}. ", percent(chance))).unwrap_or_default();
    format!(
        "{text}. {}{rarity}{on_link}{}{}",
        cautions(link),
        way_round(link),
        standing_of_model(place.map(|place| place.cause), summary)
    )
}

/// Ends in a space.
fn rarity(days_a_year: f64) -> String {
    let years_apart = (1.0 / days_a_year).round();
    let how_often = match days_a_year.round() {
        days if days >= COMMON_DAYS => "often".to_owned(),
        days if days > 1.0 => format!("on about {days} days a year"),
        _ if years_apart <= 1.0 => "about once a year".to_owned(),
        _ if years_apart <= RAREST_YEARS => format!("about once in {years_apart} years"),
        _ => format!("less than once in {RAREST_YEARS} years"),
    };
    format!("That much falls there {how_often}. ")
}

/// Ends in a space unless it is empty.
fn way_round(link: &LinkReport) -> String {
    let Some(loss) = &link.consequences else { return String::new() };
    match &loss.detour {
        Some(detour) if detour.via.is_empty() => format!("The detour is {:.0} km longer. ", detour.extra_km),
        Some(detour) => {
            let roads = some_of(&detour.via, DETOUR_ROADS_NAMED);
            format!("The detour, by the {roads}, is {:.0} km longer. ", detour.extra_km)
        }
        None if loss.cuts_off.is_empty() => "There is no detour on this network. ".to_owned(),
        None => format!(
            "There is no detour on this network: {} would be cut off from emergency care. ",
            some_of(&loss.cuts_off, CUT_OFF_PLACES_NAMED)
        ),
    }
}

pub(super) fn other(hazard: HazardKind, found: &Condition, link: &LinkReport) -> String {
    let why = format!("{}. {}", found.note, way_round(link));
    match link.chance_by(hazard) {
        Some(chance) => {
            format!("{} chance of disruption now; {why}It rests on {}.", percent(chance), hazard.rests_on())
        }
        None => format!("{why}This is a threshold, not a calibrated chance."),
    }
}

pub(super) fn watch(link: &LinkReport, summary: &Summary) -> String {
    let (lead_h, on_link) = link.outlook.and_then(|outlook| outlook.watched()).unwrap_or_default();
    let stretch = link.stretch_outlook.as_ref();
    let chance = percent(stretch.map_or(on_link, |stretch| stretch.probability));
    let likeliest = |stretch: &StretchOutlook| {
        Some(format!(": most likely {} near {}", in_words(stretch.cause), stretch.near.as_ref()?))
    };
    format!(
        "{chance} chance that rain starts a disruption in the next {lead_h} hours{}{}. \
         This is a forecast, not a current alert. {}",
        stretch.map_or("", |_| " on the worst 10 km"),
        stretch.and_then(likeliest).unwrap_or_default(),
        standing_of_model(stretch.map(|stretch| stretch.cause), summary)
    )
}

pub(super) fn network(summary: &Summary) -> String {
    let cut_off = likeliest_cut_off(summary).unwrap_or_default();
    format!(
        "it has lost {} of its independent routes, and {:.1} new disruptions are expected this hour. {cut_off}{}",
        percent(summary.network.performance_reduction.unwrap_or(0.0)),
        summary.network.expected_disruptions.unwrap_or(0.0),
        calibration(summary),
    )
}

/// Ends in a space.
fn likeliest_cut_off(summary: &Summary) -> Option<String> {
    let likeliest = summary.consequences.as_ref()?.cut_off.first()?;
    let chance = percent(likeliest.probability?);
    Some(format!("{} is likeliest to be cut off from emergency care, at {chance}. ", likeliest.place))
}

pub(super) fn stale_feed(FeedState { feed, trouble }: &FeedState) -> String {
    match trouble {
        Some(trouble) => format!("{trouble}. {}", feed.when_stale),
        None => "it is up to date.".to_owned(),
    }
}

pub(super) fn digest(raised: &[Alert]) -> String {
    let mut counts = Vec::new();
    for level in Level::RAISED.into_iter().rev() {
        let alerts = raised.iter().filter(|alert| alert.level == level).count();
        if alerts > 0 {
            counts.push(format!("{alerts} {level}"));
        }
    }
    let counts = some_of(counts, Level::RAISED.len());
    let places = some_of(raised.iter().map(|alert| &alert.place), DIGEST_PLACES_NAMED);
    format!("{} new alerts this hour: {counts}. Worst first: {places}.", raised.len())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn rarity_is_put_as_people_say_it_and_claims_no_more_than_two_years_of_gauges_can() {
        let said =
            [200.0, 3.4, 1.4, 0.7, 0.2, 0.01, 0.0].map(|days| rarity(days).replace("That much falls there ", ""));
        let rarest = "less than once in 10 years. ";
        let wanted = [
            "often. ",
            "on about 3 days a year. ",
            "about once a year. ",
            "about once a year. ",
            "about once in 5 years. ",
            rarest,
            rarest,
        ];
        assert_eq!(said, wanted);
    }
}
