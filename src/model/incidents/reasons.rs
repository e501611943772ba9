//! Telling the weather from other causes, by what a text gives as the reason.
//!
//! What follows "due to" or the like decides. Failing that the weightiest cause that is named does, and of equals the
//! first, since a text leads with what happened and goes on to its queues and its repairs.

use super::{
    cause::{Cause, RainCause},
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

/// Each row outweighs those under it.
const BY_WEIGHT: [&[(Words, Verdict)]; 3] = [
    &[
        (FLOODS, Verdict::Weather(Cause::Rain)),
        (LANDSLIDES, Verdict::Weather(Cause::Rain)),
        (ICE, Verdict::Weather(Cause::Ice)),
        (OTHERS, Verdict::Other),
    ],
    &[(RAIN, Verdict::OnlyRain), (WIND, Verdict::Weather(Cause::Wind)), (LESSER_OTHERS, Verdict::Other)],
    &[(ASIDES, Verdict::Aside)],
];

/// It stands for any mark that ends a clause.
const BREAK: &str = "|";

/// Words in lower case, with one space on each side of each.
struct Prose(String);

impl Prose {
    fn of(text: &str) -> Self {
        let marked =
            text.to_lowercase().replace(" - ", ",").replace(['.', ',', ';', '!', '\n', '|'], &format!(" {BREAK} "));
        let words = marked.split(|c: char| !c.is_alphanumeric() && !BREAK.contains(c)).filter(|word| !word.is_empty());
        Self(words.fold(" ".to_owned(), |prose, word| prose + word + " ").replace(" land slip", " landslip"))
    }

    /// Where each match starts, at the space before it, and where its last word ends.
    fn spans(&self, entries: Words) -> impl Iterator<Item = (usize, usize)> {
        entries.iter().flat_map(move |entry| {
            let starts = self.0.match_indices(entry).map(|(at, _)| at).filter(|&at| self.0[..at].ends_with(' '));
            starts.map(move |at| {
                let last_letter = at + entry.trim_end().len();
                (at - 1, last_letter + self.0[last_letter..].find(' ').unwrap_or_default())
            })
        })
    }

    fn has(&self, entries: Words) -> bool {
        self.spans(entries).next().is_some()
    }

    /// Whether the weather that is named here is a thing that happened.
    fn is_meant(&self, (start, end): (usize, usize)) -> bool {
        let (before, rest, after) = (&self.0[..=start], &self.0[start + 1..], &self.0[end + 1..]);
        !LOOKALIKES.iter().any(|entry| rest.starts_with(entry))
            && !NOT_IF_BEFORE.iter().any(|entry| after.starts_with(entry))
            && !NOT_IF_AFTER.iter().any(|entry| before.ends_with(&format!(" {entry}")))
    }

    fn weightiest(&self) -> Verdict {
        let mut names_what_did_not_happen = false;
        for causes in BY_WEIGHT {
            let mut named = Vec::new();
            for &(entries, verdict) in causes {
                let is_weather = matches!(verdict, Verdict::Weather(_) | Verdict::OnlyRain);
                for span in self.spans(entries) {
                    if !is_weather || self.is_meant(span) {
                        named.push((span, verdict));
                    } else {
                        names_what_did_not_happen = true;
                    }
                }
            }
            match named.into_iter().min_by_key(|(span, _)| *span) {
                Some((_, Verdict::Aside)) if names_what_did_not_happen => break,
                Some((_, verdict)) => return verdict,
                None => {}
            }
        }
        if names_what_did_not_happen { Verdict::Other } else { Verdict::Unclear }
    }

    /// A "slip" here is a slip road, and after it a landslip.
    fn before_the_reason(&self) -> Self {
        let until = self.spans(REASONS).map(|(start, _)| start + 1).min().unwrap_or(self.0.len());
        Self(self.0[..until].to_owned())
    }

    /// The clause after each "due to" or the like, in order.
    fn reasons(&self) -> Vec<Self> {
        let mut spans = Vec::from_iter(self.spans(REASONS));
        spans.sort_unstable();
        let clause = |(_, end): (usize, usize)| self.0[end..].split(BREAK).next().unwrap_or_default().to_owned();
        spans.into_iter().map(clause).map(Self).collect()
    }
}

pub(crate) fn judge(text: &str) -> Verdict {
    let prose = Prose::of(text);
    if prose.has(WATER_MAINS) || prose.has(PLANS) {
        return Verdict::Other;
    }
    let reasons = prose.reasons();
    for reason in &reasons {
        match reason.weightiest() {
            Verdict::OnlyRain => return Verdict::Weather(Cause::Rain),
            Verdict::Aside | Verdict::Unclear => {}
            verdict => return verdict,
        }
    }
    // A reason is given, so a passing mention of rain is not it.
    let has_a_reason = reasons.iter().any(|reason| says_something(&reason.0));
    match prose.weightiest() {
        Verdict::OnlyRain if has_a_reason => Verdict::Other,
        Verdict::Unclear if prose.has(FIRM_REASONS) && has_a_reason => Verdict::Other,
        verdict => verdict,
    }
}

/// Whether a text rules the weather out, even against a code that names it.
pub(crate) fn rules_out_weather(text: &str) -> bool {
    Prose::of(text).has(WATER_MAINS)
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
    prose.has(FLOODS) || prose.has(LANDSLIDES)
}

/// What a text says of whether the whole road, or one direction of it, is shut. `None` if it speaks of no closure.
pub(crate) fn closure_in(text: &str) -> Option<bool> {
    let prose = Prose::of(text);
    let said_of = |clause: &str| {
        let clause = Prose(clause.to_owned());
        let lead = clause.before_the_reason();
        let subject = if lead.has(SHUT) { &lead } else { &clause };
        subject.has(SHUT).then(|| !subject.has(SLIP_ROADS) && (!subject.has(PART_OF_IT) || subject.has(ALL_OF_IT)))
    };
    prose.0.split(BREAK).filter_map(said_of).max()
}

/// Whether the place that a text leads with is a slip road.
pub(crate) fn is_of_a_slip_road(text: &str) -> bool {
    Prose::of(text).before_the_reason().has(SLIP_ROADS)
}

#[cfg(test)]
mod tests {
    use super::*;

    const FLOOD: Verdict = Verdict::Weather(Cause::Rain);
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

    #[test]
    fn a_closure_is_of_the_whole_road_or_of_a_part() {
        for (text, closed) in [
            ("The A9 is closed northbound due to a slip", Some(true)),
            ("Land slip, road shut; the verge is slippery", Some(true)),
            ("Lane 1 was closed. The road is now closed to all traffic", Some(true)),
            ("J4 off-slip closed to all traffic due to flooding", Some(false)),
            ("Lane 2 closed due to flooding", Some(false)),
            ("Closed to high-sided vehicles", Some(false)),
            ("Take care", None),
        ] {
            assert_eq!(closure_in(text), closed, "{text}");
        }
    }
}
