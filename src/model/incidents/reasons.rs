//! Telling the weather from other causes, by what a text gives as the reason.
//!
//! A text leads with what happened, and goes on to its queues and its repairs. So the first sentence that names a cause
//! decides. In a sentence, a flood, a slide or ice stands whatever brought it; otherwise what follows "due to" or the
//! like decides; and failing that the weightiest cause that is named does, and of equals the first.

use super::{
    cause::{Cause, RainCause},
    prose::{Prose, Span, sentences},
    vocabulary::*,
};

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Verdict {
    Weather(Cause),
    /// Rain is mentioned, but no flood or slide, and it is not given as the reason.
    OnlyRain,
    /// The words name something else, even if they mention the weather too.
    Other,
    /// They name only what the weather might have led to, such as a queue or a fallen tree.
    Aside,
    Unclear,
}

impl Verdict {
    /// The weather that it names, whether or not as the reason.
    pub(crate) fn hazard(self) -> Option<Cause> {
        match self {
            Self::Weather(hazard) => Some(hazard),
            Self::OnlyRain => Some(Cause::Rain),
            Self::Other | Self::Aside | Self::Unclear => None,
        }
    }
}

const FLOOD: Verdict = Verdict::Weather(Cause::Rain);
const WEIGHTIEST: &[(Words, Verdict)] =
    &[(FLOODS, FLOOD), (LANDSLIDES, FLOOD), (ICE, Verdict::Weather(Cause::Ice)), (OTHERS, Verdict::Other)];
const LESSER: &[(Words, Verdict)] = &[
    (WATER, FLOOD),
    (RAIN, Verdict::OnlyRain),
    (WIND, Verdict::Weather(Cause::Wind)),
    (LESSER_OTHERS, Verdict::Other),
];

/// How many words away a word can be, and still bear on another.
const WORDS_TO_WORK: usize = 2;
const WORDS_TO_A_SOURCE: usize = 3;

/// Whether the weather that is named here is a thing that happened.
fn has_happened(prose: &Prose, span: &Span) -> bool {
    let after = prose.after(span);
    let next_words = after.first_words(WORDS_TO_WORK);
    let is_signed =
        next_words.has(SIGNS) && (prose.before(span).has(REASONS) || prose.onward_from(span).starts_with(STATES));
    let is_denied_after = after.starts_with(DENIALS_AFTER) && !next_words.has(NO_DENIAL) && !is_signed;
    !prose.onward_from(span).starts_with(LOOKALIKES)
        && !next_words.has(WORK_ON_IT)
        && !is_denied_after
        && !prose.before(span).ends_with(DENIALS_BEFORE)
}

fn starts_a_landmark(prose: &Prose, span: &Span) -> bool {
    prose.spans(LANDMARKS).any(|place| place.start == span.start && !prose.after(&place).starts_with(STREETS))
}

/// Each of these causes that it names, in order, and whether it happened.
fn named(prose: &Prose, causes: &[(Words, Verdict)]) -> Vec<(Verdict, bool)> {
    let mut found =
        Vec::from_iter(causes.iter().flat_map(|&(words, verdict)| prose.spans(words).map(move |span| (span, verdict))));
    found.retain(|(span, verdict)| *verdict != Verdict::Other || !starts_a_landmark(prose, span));
    found.sort_by_key(|(span, _)| span.start);
    found.iter().map(|(span, verdict)| (*verdict, *verdict == Verdict::Other || has_happened(prose, span))).collect()
}

fn first_named(prose: &Prose, causes: &[(Words, Verdict)]) -> Option<Verdict> {
    named(prose, causes).into_iter().find_map(|(verdict, happened)| happened.then_some(verdict))
}

fn weightiest(prose: &Prose) -> Verdict {
    let names_what_did_not_happen = || [WEIGHTIEST, LESSER].iter().any(|causes| !named(prose, causes).is_empty());
    match first_named(prose, WEIGHTIEST).or_else(|| first_named(prose, LESSER)) {
        Some(verdict) => verdict,
        None if names_what_did_not_happen() => Verdict::Other,
        None if prose.has(ASIDES) => Verdict::Aside,
        None => Verdict::Unclear,
    }
}

/// Where each "due to", "after" or the like stands, in order.
fn reason_marks(prose: &Prose) -> Vec<Span> {
    let mut marks = Vec::from_iter(prose.spans(REASONS).chain(prose.spans(SEQUELS)));
    marks.sort_by_key(|mark| mark.start);
    marks
}

fn calls_off_a_plan(clause: &Prose) -> bool {
    clause.has(CALLED_OFF) && (clause.has(WORKS) || clause.has(&["closure"]) && !clause.has(JOURNEYS))
}

fn judge_sentence(prose: &Prose) -> Verdict {
    let marks = reason_marks(prose);
    let Some(first_mark) = marks.first() else { return weightiest(prose) };
    let lead = prose.before(first_mark);
    if let Some(weather @ Verdict::Weather(_)) = first_named(&lead, WEIGHTIEST) {
        return weather;
    }
    let has_shut_the_road = lead.has(SHUT_AS_WELL) && first_named(&prose.after(first_mark), WEIGHTIEST) == Some(FLOOD);
    if lead.has(PLANS) || lead.clauses().any(|clause| calls_off_a_plan(&clause)) && !has_shut_the_road {
        return Verdict::Other;
    }
    let clauses = marks.iter().flat_map(|mark| Vec::from_iter(prose.onward_from(mark).clauses()));
    let names_a_cause = |verdict: &Verdict| !matches!(verdict, Verdict::Aside | Verdict::Unclear);
    if let Some(verdict) = clauses.map(|clause| weightiest(&clause)).find(names_a_cause) {
        return if verdict == Verdict::OnlyRain { FLOOD } else { verdict };
    }
    let reason = prose.first(REASONS).map(|mark| prose.after(&mark));
    let is_another_reason = reason.is_some_and(|reason| says_something(reason.text()) && !reason.has(SOME_WEATHER));
    match weightiest(prose) {
        Verdict::OnlyRain | Verdict::Unclear if is_another_reason => Verdict::Other,
        verdict => verdict,
    }
}

pub(crate) fn judge(text: &str) -> Verdict {
    let judged = Vec::from_iter(sentences(text).map(|sentence| (sentence, judge_sentence(&Prose::of(sentence)))));
    let rank = |&(sentence, verdict): &(&str, Verdict)| match verdict {
        Verdict::Weather(_) => 0,
        Verdict::Other if says_something(sentence) => 0,
        // It is all names, as "A950 Old Deer" is.
        Verdict::Other => 1,
        Verdict::OnlyRain => 2,
        Verdict::Aside => 3,
        Verdict::Unclear => 4,
    };
    let verdict = judged.into_iter().min_by_key(rank).map_or(Verdict::Unclear, |(_, verdict)| verdict);
    // What names no cause would be taken as rain.
    if rules_out(text, verdict.hazard().unwrap_or(Cause::Rain)) { Verdict::Other } else { verdict }
}

/// Water from a main or the like rules out rain and ice, even against a code for them. It says nothing of wind.
pub(crate) fn rules_out(text: &str, hazard: Cause) -> bool {
    let prose = Prose::of(text);
    let is_the_source = |span: Span| !prose.before(&span).last_words(WORDS_TO_A_SOURCE).has(NOT_THE_SOURCE);
    hazard != Cause::Wind && prose.spans(OTHER_WATER).any(is_the_source)
}

/// Whether a kind of incident, such as "Emergency works", leaves its cause open.
pub(crate) fn is_a_response(kind: &str) -> bool {
    Prose::of(kind).has(RESPONSES)
}

/// Whether it has words that could be a cause, besides those for a closure, a road or a place.
pub(crate) fn says_something(text: &str) -> bool {
    let words = text.split(|c: char| !c.is_alphanumeric()).filter(|word| !word.is_empty());
    words.enumerate().any(|(number, word)| {
        let is_a_name = number > 0 && word.starts_with(char::is_uppercase) && word.contains(char::is_lowercase);
        !is_a_name && !word.contains(char::is_numeric) && !NEUTRAL.contains(&word.to_lowercase().as_str())
    })
}

/// By the first of `texts` that names either. One that names both is of a landslide, and rain with neither is a flood.
pub(crate) fn rain_cause<'a>(texts: impl IntoIterator<Item = &'a str>) -> RainCause {
    let named = |text: &str| {
        let prose = Prose::of(text);
        if prose.has(LANDSLIDES) { Some(RainCause::Landslide) } else { prose.has(FLOODS).then_some(RainCause::Flood) }
    };
    texts.into_iter().find_map(named).unwrap_or(RainCause::Flood)
}

pub(crate) fn names_flood_or_slide(text: &str) -> bool {
    let prose = Prose::of(text);
    [FLOODS, LANDSLIDES, WATER].iter().any(|words| prose.has(words))
}

#[cfg(test)]
mod tests {
    use super::*;

    const WIND: Verdict = Verdict::Weather(Cause::Wind);

    #[test]
    fn the_reason_that_is_given_is_the_cause() {
        for (text, verdict) in [
            ("Flooded Underpass", FLOOD),
            ("A83 closed due to a landslip", FLOOD),
            ("River burst its banks and flooded the road", FLOOD),
            ("Flooding, road closed by police", FLOOD),
            ("Shut because of flooding; long queues and an accident on the diversion", FLOOD),
            ("Lane shut for repairs after a rockfall", FLOOD),
            ("Flooding due to a blocked culvert", FLOOD),
            ("A950 Old Deer - flooding", FLOOD),
            ("Shut owing to torrential rain", FLOOD),
            ("Flooding following snow melt", FLOOD),
            ("Flooding just after Swanston junction", FLOOD),
            ("Flooding. Delays due to temporary traffic lights", FLOOD),
            ("Landslide; reopened after emergency works", FLOOD),
            ("Shut due to flooding expected to last until dawn", FLOOD),
            ("Shut due to heavy, persistent rain", FLOOD),
            ("Shut due to a slip, which has damaged a water main", FLOOD),
            ("Shut due to flooding. The planned closure is cancelled", FLOOD),
            ("A950 Old Deer; flooded", FLOOD),
            ("Shut due to approx. 300 mm of flood water", FLOOD),
            ("A83 shut due to slip", FLOOD),
            ("Landslide: repairs under way", FLOOD),
            ("Flooding (inspection needed)", FLOOD),
            ("Landslip breached barrier", FLOOD),
            ("Buses cancelled due to flooding", FLOOD),
            ("Closed due to flooding warning signs in place", FLOOD),
            ("Overturned tanker due to high winds", WIND),
            ("Closed due to high winds and barrier damage", WIND),
            ("Trailer blown onto carriageway", WIND),
            ("Car with blown tyre", Verdict::Other),
            ("Tree blown on road", WIND),
            ("Road flooded warning signs in place", FLOOD),
            ("Road closure, Workington buses cancelled due to flooding", FLOOD),
            ("Road closure and buses cancelled due to flooding", FLOOD),
            ("A83 closure means school buses cancelled due to landslide", FLOOD),
            ("Overnight closure has been cancelled due to heavy rain", Verdict::Other),
            ("Closure of the A9 at Birnam postponed due to rain", Verdict::Other),
            ("Outside the tyre depot water across road", FLOOD),
            ("Opposite the fire station water over road", FLOOD),
            ("Near the sheep farm water across road", FLOOD),
            ("Accident Station Road", Verdict::Other),
            ("RTC Park Road", Verdict::Other),
            ("Roadworks Market Street", Verdict::Other),
            ("Breakdown centre lane", Verdict::Other),
            ("Vehicle fire Station Road", Verdict::Other),
            ("A82 accident Station Road junction, heavy rain", Verdict::Other),
            ("Road closure and ferry cancelled due to flooding", FLOOD),
            ("A83 closure and school cancelled due to landslide", FLOOD),
            ("Road closed and roadworks cancelled due to flooding", FLOOD),
            ("Lane closure and resurfacing postponed due to rain", Verdict::Other),
            ("Tyre blowout", Verdict::Other),
            ("Tyre has blown on HGV", Verdict::Other),
            ("Closure of the A9 cancelled due to heavy rain", Verdict::Other),
            ("Tonight's closure will be cancelled due to high winds", Verdict::Other),
            ("Landslide:repairs under way", FLOOD),
            ("Tyre blown on HGV", Verdict::Other),
            ("Blown fuse at traffic lights", Verdict::Other),
            ("Roadworks have been postponed due to rain", Verdict::Other),
            ("Resurfacing cancelled due to heavy rain", Verdict::Other),
            ("Flood warning sign knocked down by lorry", Verdict::Other),
            ("Ice warning signs put out", Verdict::Other),
            ("Water on road from an overturned tanker", Verdict::Other),
            ("Deep snow", Verdict::Other),
            ("Lorry blown over, diesel spill", WIND),
            ("Closed for landslide remediation works", Verdict::Other),
            ("Checked, no sign of flooding", Verdict::Other),
            ("Deer on road; crew diverted from a flood", Verdict::Other),
            ("Vehicle fire, water on road from hoses", Verdict::Other),
            ("Shut due to Storm Babet", Verdict::Unclear),
            ("Heavy rain", Verdict::OnlyRain),
            ("freezing_rain", Verdict::Weather(Cause::Ice)),
            ("Skye Bridge - High winds", WIND),
            ("Shut to cyclists and pedestrians due to gales", WIND),
            ("Tree blown down", WIND),
            ("Flooding from a burst pipe", Verdict::Other),
            ("Closed for flood prevention works", Verdict::Other),
            ("Landslip repairs", Verdict::Other),
            ("Resurfacing postponed due to rain", Verdict::Other),
            ("Accident on flooded carriageway", Verdict::Other),
            ("Shut due to a collision. Flooding on the diversion", Verdict::Other),
            ("Deer on the road in heavy rain", Verdict::Other),
            ("Shut due to escaped llamas", Verdict::Other),
            ("Risk of flooding tonight", Verdict::Other),
            ("Freezing fog", Verdict::Other),
            ("Police incident", Verdict::Aside),
            ("Fallen tree", Verdict::Aside),
            ("At the service area in Windygates; drain blocked by a train", Verdict::Unclear),
        ] {
            assert_eq!(judge(text), verdict, "{text}");
        }
    }
}
