//! The cause of a row, from the cells that name it and those that describe it.

use crate::model::incidents::{
    cause::Cause,
    reasons::{Verdict, is_a_response, judge, rain_cause, rules_out, says_something},
    reports::Weather,
};

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Finding {
    Weather(Weather),
    Other,
    /// It names only what the weather might have led to.
    Aside,
    /// Its description has words that might be a cause, and none that is known.
    Unfamiliar,
    /// Nothing in it says why.
    Silent,
}

/// A log that never says what happened is a log of floods.
pub(super) fn flood() -> Weather {
    weather(Cause::Rain, [])
}

fn weather<'a>(hazard: Cause, texts: impl IntoIterator<Item = &'a str>) -> Weather {
    Weather { hazard, cause: (hazard == Cause::Rain).then(|| rain_cause(texts)) }
}

/// `given` has what the row gives as its cause and as its kind, the most telling first.
pub(super) fn find(given: &[&str], notes: &str) -> Finding {
    let of = |hazard| Finding::Weather(weather(hazard, given.iter().copied().chain([notes])));
    let described = judge(notes);
    for cell in given {
        // Such as "Snow/Ice/Flood" or "Emergency works".
        let leaves_it_open = cell.contains('/') || is_a_response(cell);
        if leaves_it_open && matches!(described, Verdict::Weather(_)) {
            continue;
        }
        let verdict = judge(cell);
        if let Some(hazard) = verdict.hazard() {
            return if rules_out(notes, hazard) { Finding::Other } else { of(hazard) };
        }
        if verdict == Verdict::Other {
            return Finding::Other;
        }
    }
    // A code such as "3" is a cause too, though it cannot be read.
    let names_a_cause = |cell: &&str| says_something(cell) || cell.contains(char::is_numeric);
    let is_given = given.iter().any(names_a_cause);
    let is_the_weather = given.iter().any(|cell| cell.to_lowercase().contains("weather"));
    match described {
        Verdict::Weather(hazard) => of(hazard),
        Verdict::OnlyRain if !is_given || is_the_weather => of(Cause::Rain),
        Verdict::Unclear if !is_given && says_something(notes) => Finding::Unfamiliar,
        Verdict::Unclear if !is_given => Finding::Silent,
        Verdict::Aside if !is_given => Finding::Aside,
        _ => Finding::Other,
    }
}

/// For a row that stands alone.
pub(crate) fn weather_in(given: Option<&str>, notes: &str) -> Option<Weather> {
    match find(given.as_slice(), notes) {
        Finding::Weather(weather) => Some(weather),
        Finding::Other | Finding::Aside => None,
        Finding::Unfamiliar | Finding::Silent => Some(flood()),
    }
}
