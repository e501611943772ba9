//! Telling the weather from roadworks and accidents, by the words of a log.

use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Cause {
    /// Floods, and the slope failures that rain brings.
    Rain,
    Wind,
    Ice,
}

/// The two ways in which rain disrupts a road.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum RainCause {
    Flood,
    Landslide,
}

/// A value for each [`RainCause`].
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct ByCause<T> {
    pub flood: T,
    pub landslide: T,
}

impl<T> ByCause<T> {
    #[inline]
    pub(crate) fn map<U>(self, change: impl Fn(T) -> U) -> ByCause<U> {
        ByCause { flood: change(self.flood), landslide: change(self.landslide) }
    }

    #[inline]
    pub(crate) fn zip<U>(self, other: ByCause<U>) -> ByCause<(T, U)> {
        ByCause { flood: (self.flood, other.flood), landslide: (self.landslide, other.landslide) }
    }

    pub(crate) fn each(self) -> [(RainCause, T); 2] {
        [(RainCause::Flood, self.flood), (RainCause::Landslide, self.landslide)]
    }
}

impl ByCause<f64> {
    #[inline]
    pub(crate) fn total(self) -> f64 {
        self.flood + self.landslide
    }

    pub(crate) fn likelier(self) -> RainCause {
        if self.landslide > self.flood { RainCause::Landslide } else { RainCause::Flood }
    }
}

// Each entry matches from the start of a word. One that ends in a space must be the whole word.
const PLANNED: &[&str] = &[
    "roadwork",
    "road work",
    "works ",
    "maintenance",
    "resurfac",
    "prevention",
    "alleviation",
    "defence",
    "mitigation",
    "protection",
    "repair",
    "inspection",
    "floodlight",
    "flood light",
    "burst pipe",
    "pipe burst",
    "burst main",
    "main burst",
    "burst water",
    "water main",
];
const UNRELATED: &[&str] = &[
    "accident",
    "collision",
    "crash",
    "rtc ",
    "rta ",
    "breakdown",
    "broken down",
    "queue",
    "congestion",
    "pedestrian",
    "vehicle fire",
];
const FLOODS: &[&str] = &["flood", "flashflood", "surface water", "standing water", "ponding", "washout", "washed out"];
const LANDSLIDES: &[&str] = &[
    "landslip",
    "landslide",
    "land slip",
    "land slide",
    "mudslide",
    "mud slide",
    "debris flow",
    "rockfall",
    "rock fall",
    "rockslide",
    "slope failure",
];
const CAUSES: [(Cause, &[&str]); 5] = [
    (Cause::Ice, &["freezing", "ice ", "icy "]),
    (Cause::Rain, FLOODS),
    (Cause::Rain, LANDSLIDES),
    (Cause::Rain, &["rain ", "rainfall"]),
    (Cause::Wind, &["wind ", "winds ", "gale ", "gales ", "gust", "crosswind", "blown"]),
];

/// These count only where no weather is named: the police also close roads for it, and rivers burst their banks.
const UNRELATED_BY_THEMSELVES: &[&str] = &["police", "burst"];

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Verdict {
    Weather(Cause),
    /// The words name something else, even if they mention the weather too.
    Other,
    Unclear,
}

/// Whether a text has any of a list of entries.
fn search(text: &str) -> impl Fn(&[&str]) -> bool {
    let space_unless_in_word = |c: char| if c.is_alphanumeric() { c } else { ' ' };
    let words: String = format!(" {text} ").to_lowercase().chars().map(space_unless_in_word).collect();
    move |entries| entries.iter().any(|entry| words.contains(&format!(" {entry}")))
}

/// By the first of `texts` that names either. One that names both is of a landslide, and rain with neither is a flood.
pub(crate) fn rain_cause<'a>(texts: impl IntoIterator<Item = &'a str>) -> RainCause {
    let named = |text: &str| {
        let has = search(text);
        if has(LANDSLIDES) { Some(RainCause::Landslide) } else { has(FLOODS).then_some(RainCause::Flood) }
    };
    texts.into_iter().find_map(named).unwrap_or(RainCause::Flood)
}

pub(crate) fn judge(text: &str) -> Verdict {
    let has = search(text);
    if has(PLANNED) || has(UNRELATED) {
        return Verdict::Other;
    }
    match CAUSES.iter().find(|(_, entries)| has(entries)) {
        Some((cause, _)) => Verdict::Weather(*cause),
        None if has(UNRELATED_BY_THEMSELVES) => Verdict::Other,
        None => Verdict::Unclear,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn roadworks_and_accidents_are_not_floods() {
        for (text, verdict) in [
            ("Flooded Underpass", Verdict::Weather(Cause::Rain)),
            ("A83 closed due to a landslip", Verdict::Weather(Cause::Rain)),
            ("River burst its banks and flooded the road", Verdict::Weather(Cause::Rain)),
            ("Flooding, road closed by police", Verdict::Weather(Cause::Rain)),
            ("Flooding from a burst pipe", Verdict::Other),
            ("Police incident", Verdict::Other),
            ("freezing_rain", Verdict::Weather(Cause::Ice)),
            ("Skye Bridge - High winds", Verdict::Weather(Cause::Wind)),
            ("Closed for flood prevention works", Verdict::Other),
            ("Accident on flooded carriageway", Verdict::Other),
            ("No fuel at the service area in Windygates; drain blocked by a train", Verdict::Unclear),
        ] {
            assert_eq!(judge(text), verdict, "{text}");
        }
    }
}
