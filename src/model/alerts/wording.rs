//! The sentences that an operator reads.

use super::{Alert, Kind, holding::Want, sources};
use crate::{
    base::{
        geo::Point,
        time::Hour,
        words::{count, order_of_magnitude, percent, some_of},
    },
    model::{
        assessment::{
            consequences::WayRound,
            report::{LinkReport, Summary},
        },
        feed::FeedState,
        hazards::{Condition, HazardKind, foreseen::WorstHour, outlook::StretchOutlook},
        incidents::{
            british_clock,
            cause::RainCause,
            reports::{CONFIRM_AFTER, Report, Reported},
        },
        levels::Level,
        network::{
            Link, Network,
            places::{name_of, stretch_name},
        },
        rain::field::{Basis, Gap},
    },
};

// How many of each a sentence names before it says how many more there are.
const DETOUR_ROADS_NAMED: usize = 4;
const DETOUR_ALERTS_NAMED: usize = 2;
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
    if let Some(report) = &alert.report {
        let state = match report.state {
            _ if !alert.is_active() => "Reopened",
            Reported::Disrupted => "Reported disrupted",
            Reported::Closed => "Reported closed",
        };
        return format!("{state}, {}", alert.place);
    }
    let level = match alert.level {
        Level::Unknown => "Unknown",
        Level::None => "Cleared",
        Level::Yellow => "Yellow",
        Level::Amber => "Amber",
        Level::Red => "Red",
    };
    match alert.danger() {
        (_, Some(Kind::Rain)) if alert.is_active() => format!("Watch, {}", alert.place),
        (_, Some(hazard)) if alert.is_active() => format!("Watch for {hazard}, {}", alert.place),
        (_, Some(hazard @ Kind::Hazard(_))) => format!("{level} watch for {hazard}, {}", alert.place),
        (kind, _) => format!("{level} {}, {}", kind.noun(), alert.place),
    }
}

pub(super) fn merged(alert: &Alert, into: &Alert) -> String {
    format!("{} is now part of the alert for {}.", headline(alert), into.place)
}

pub(super) fn folded(watch: &Alert) -> String {
    format!("{} is now part of the alert on that road.", headline(watch))
}

pub(super) fn reported(alert: &Alert, report: &Report, way: Option<&WayRound>) -> String {
    let what = report.what();
    let what = if what.is_empty() { what } else { format!("{}. ", what.trim_end_matches('.')) };
    let since = report.steps.last().map(|step| format!("Since {}, says {}. ", british_clock(step.at), step.by));
    let is_closed = report.reported() == Some(Reported::Closed);
    let way_round = way.map(|way| way_round(way, is_closed)).unwrap_or_default();
    let request = alert.report.as_ref().filter(|report| report.needs_confirming).map(|_| {
        format!("Nobody has confirmed this for {} hours: confirm it, or report it reopened.", CONFIRM_AFTER.num_hours())
    });
    let detail = [what, since.unwrap_or_default(), way_round, request.unwrap_or_default()].concat();
    sentence(alert, None, detail.trim_end())
}

pub(super) fn reopened(alert: &Alert, report: &Report) -> String {
    format!("Reopened, {}: the report is over, says {}.", alert.place, report.last_by)
}

pub(super) fn one_of_several_over(alert: &Alert, report: &Report) -> String {
    let still = "but another report stands nearby on that road. This is not an all-clear";
    format!("{} is over, says {}, {still}.", headline(alert), report.last_by)
}

pub(super) fn taken_back(alert: &Alert, report: &Report) -> String {
    format!(
        "{} was said in error, and {} has taken it back. This is not an all-clear.",
        headline(alert),
        report.last_by
    )
}

pub(super) fn checked(check: &Report, place: Point) -> String {
    let near = name_of(place);
    match check.state() {
        Some(_) => format!("checked and clear near {near}. {}", check.what()).trim_end().to_owned(),
        None => format!("the check near {near} was recorded in error."),
    }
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
    if let Some(Want::Reopening(reported)) = held_for {
        return format!("it stands while the road is reported {reported}, though the model no longer calls for it.");
    }
    let Some(seen) = seen else { return "there is no data for it this hour, so the alert stands.".to_owned() };
    match held_for {
        None => seen,
        Some(Want::Source(gap)) => format!("it is held because {}. What data there is says: {seen}", lost(gap)),
        Some(_) => format!("it is held because data is missing. The rest says: {seen}"),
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

pub(super) fn rain(link: &LinkReport, summary: &Summary, stands: bool) -> String {
    let on_stretch = percent(link.stretch_probability.unwrap_or(0.0));
    let place = link.worst_place.as_ref();
    let window_h = place.map_or(link.driving_window_h.unwrap_or(1), |place| place.window_h);
    let mut text = format!(
        "{}{on_stretch} chance of disruption now on the worst 10 km, with {:.0} mm of rain in the last {}",
        place
            .filter(|_| stands)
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
    let limits = link.low.zip(link.high).filter(|_| stands).map(|(low, high)| order_of_magnitude(low, high));
    let limits = limits.map(|limits| format!("The link's chance could be {limits}. ")).unwrap_or_default();
    format!(
        "{text}. {}{rarity}{on_link}{limits}{}{}",
        cautions(link),
        if_lost(link, stands),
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

/// Ends in a space unless it is empty, as it is once the danger has passed.
fn if_lost(link: &LinkReport, stands: bool) -> String {
    let consequences = link.consequences.as_ref().filter(|_| stands);
    let is_closed = link.reported == Some(Reported::Closed);
    consequences.map(|consequences| way_round(&consequences.way_round, is_closed)).unwrap_or_default()
}

/// Ends in a space.
pub(crate) fn way_round(WayRound { detour, cuts_off, trunk_only }: &WayRound, is_closed: bool) -> String {
    let places = some_of(cuts_off, CUT_OFF_PLACES_NAMED);
    let loss = if is_closed { "The closure cuts" } else { "A closure would cut" };
    let cut_off = match (cuts_off.is_empty(), trunk_only) {
        (true, _) => String::new(),
        (false, true) => format!("No other trunk route exists from {places} to emergency care. "),
        (false, false) => format!("{loss} off {places} from emergency care. "),
    };
    let Some(detour) = detour else {
        let roads = if *trunk_only { "by trunk roads" } else { "on this network" };
        return format!("There is no detour {roads}. {cut_off}");
    };
    let via = if detour.via.is_empty() {
        String::new()
    } else {
        format!(", by the {},", some_of(&detour.via, DETOUR_ROADS_NAMED))
    };
    let alerts = detour.through.iter().map(|alert| format!("{} on the {}", alert.level, alert.road));
    let through = match some_of(alerts, DETOUR_ALERTS_NAMED) {
        alerts if alerts.is_empty() => alerts,
        alerts => format!(", and runs through {alerts}"),
    };
    format!("The detour{via} is {:.0} km longer{through}. {cut_off}", detour.extra_km)
}

pub(super) fn other(hazard: HazardKind, found: &Condition, link: &LinkReport, stands: bool) -> String {
    let why = format!("{}. {}", found.note, if_lost(link, stands));
    match link.chance_by(hazard) {
        Some(chance) => {
            format!("{} chance of disruption now; {why}It rests on {}.", percent(chance), hazard.rests_on())
        }
        None => format!("{why}This is a threshold, not a calibrated chance."),
    }
}

pub(super) fn watch(link: &LinkReport, summary: &Summary) -> String {
    let standing = standing_of_model(link.stretch_outlook.as_ref().map(|stretch| stretch.cause), summary);
    format!("{}. This is a forecast, not a current alert. {standing}", forecast(link))
}

/// Starts with a space.
pub(super) fn ahead(link: &LinkReport) -> String {
    format!(" Forecast: {}.", forecast(link))
}

fn forecast(link: &LinkReport) -> String {
    let (lead_h, on_link) = link.outlook.and_then(|outlook| outlook.watched()).unwrap_or_default();
    let stretch = link.stretch_outlook.as_ref();
    let chance = percent(stretch.map_or(on_link, |stretch| stretch.probability));
    let likeliest = |stretch: &StretchOutlook| {
        Some(format!(": most likely {} near {}", in_words(stretch.cause), stretch.near.as_ref()?))
    };
    format!(
        "{chance} chance that rain starts a disruption in the next {lead_h} hours{}{}",
        stretch.map_or("", |_| " on the worst 10 km"),
        stretch.and_then(likeliest).unwrap_or_default(),
    )
}

pub(super) fn hazard_watch(hazard: HazardKind, worst: &WorstHour, now: Hour) -> String {
    format!("{}. This is a forecast, not a current alert.", hazard_forecast(hazard, worst, now))
}

/// Starts with a space.
pub(super) fn hazard_ahead(hazard: HazardKind, worst: &WorstHour, link: &LinkReport, now: Hour) -> String {
    format!(" Forecast for {}: {}.", link.name, hazard_forecast(hazard, worst, now))
}

fn hazard_forecast(hazard: HazardKind, worst: &WorstHour, now: Hour) -> String {
    let &WorstHour { in_h, first_in_h, ref condition, .. } = worst;
    let (name, then) = (hazard.name(), count(in_h, "hour"));
    let when = match first_in_h {
        None => format!("{name} comes close to a level in {then}"),
        Some(first_h) if first_h == in_h => format!("{name} is {} in {then}", condition.level),
        Some(first_h) => {
            format!("{name} starts in {}, and is {} at worst in {then}", count(first_h, "hour"), condition.level)
        }
    };
    format!("{when} ({}), when {}", british_clock((now + in_h as i64).end()), condition.note)
}

pub(super) fn network(summary: &Summary, stands: bool) -> String {
    let cut_off = likeliest_cut_off(summary).filter(|_| stands).unwrap_or_default();
    let ice = summary.network.performance_reduction_without_ice.map_or("", |_| "That share leaves out freezing rain. ");
    format!(
        "it is expected to have lost {} of its independent routes, with {:.1} new disruptions this hour. {ice}{cut_off}{}",
        percent(summary.network.reduction_for_alert().unwrap_or(0.0)),
        summary.network.expected_disruptions.unwrap_or(0.0),
        calibration(summary),
    )
}

/// Ends in a space.
fn likeliest_cut_off(summary: &Summary) -> Option<String> {
    let consequences = summary.consequences.as_ref()?;
    let likeliest = consequences.cut_off.first()?;
    let chance = percent(likeliest.probability?);
    let routes = if consequences.trunk_only { "trunk route" } else { "route" };
    Some(format!("{} is likeliest to have every {routes} to emergency care disrupted, at {chance}. ", likeliest.place))
}

pub(super) fn stale_feed(FeedState { feed, trouble, .. }: &FeedState) -> String {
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
