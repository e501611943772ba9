//! A text as plain words, to be searched for those of the vocabulary.

use std::ops::Range;

use super::vocabulary::Words;

/// It stands for a comma, a dash, a bracket or the like.
const PAUSE: &str = "|";

/// Words in lower case, with one space on each side of each.
pub(super) struct Prose(String);

/// From the space before a match to the space after its last word.
pub(super) type Span = Range<usize>;

/// A full stop ends one only before a capital, since it also ends "approx."
pub(super) fn sentences(text: &str) -> impl Iterator<Item = &str> {
    let ends_one = |&at: &usize| text[at + 1..].trim_start().starts_with(char::is_uppercase);
    let ends = text.match_indices(". ").map(|(at, _)| at).filter(ends_one).chain([text.len()]);
    let parts = ends.scan(0, |start, end| Some(&text[std::mem::replace(start, end)..end]));
    parts.flat_map(|part| part.split([';', '!', '\n']))
}

/// The colon in "10:30" is no pause.
fn with_clock_times_joined(text: &str) -> String {
    let is_in_a_time =
        |at: usize| text[..at].ends_with(char::is_numeric) && text[at + 1..].starts_with(char::is_numeric);
    text.char_indices().filter(|&(at, mark)| mark != ':' || !is_in_a_time(at)).map(|(_, mark)| mark).collect()
}

impl Prose {
    pub(super) fn of(text: &str) -> Self {
        let marked = with_clock_times_joined(text)
            .to_lowercase()
            .replace(" - ", ",")
            .replace([',', '.', ';', ':', '|', '(', ')', '\u{2013}', '\u{2014}'], &format!(" {PAUSE} "));
        let words = marked.split(|c: char| !c.is_alphanumeric() && !PAUSE.contains(c)).filter(|word| !word.is_empty());
        let joined = words.fold(" ".to_owned(), |prose, word| prose + word + " ");
        // "Slip" has two meanings.
        Self(
            joined
                .replace(" land slip", " landslip")
                .replace(" slip road", " sliproad")
                .replace(" due to slip ", " due to a slip "),
        )
    }

    pub(super) fn text(&self) -> &str {
        &self.0
    }

    /// In no particular order.
    pub(super) fn spans(&self, entries: Words) -> impl Iterator<Item = Span> {
        entries.iter().flat_map(move |entry| {
            let starts = self.0.match_indices(entry).map(|(at, _)| at).filter(|&at| self.0[..at].ends_with(' '));
            starts.map(move |at| {
                let last_letter = at + entry.trim_end().len();
                at - 1..last_letter + self.0[last_letter..].find(' ').unwrap_or_default()
            })
        })
    }

    pub(super) fn first(&self, entries: Words) -> Option<Span> {
        self.spans(entries).min_by_key(|span| span.start)
    }

    pub(super) fn has(&self, entries: Words) -> bool {
        self.spans(entries).next().is_some()
    }

    pub(super) fn starts_with(&self, entries: Words) -> bool {
        entries.iter().any(|entry| self.0[1..].starts_with(entry))
    }

    pub(super) fn ends_with(&self, entries: Words) -> bool {
        self.spans(entries).any(|span| span.end + 1 == self.0.len())
    }

    pub(super) fn before(&self, span: &Span) -> Self {
        Self(self.0[..=span.start].to_owned())
    }

    pub(super) fn onward_from(&self, span: &Span) -> Self {
        Self(self.0[span.start..].to_owned())
    }

    pub(super) fn after(&self, span: &Span) -> Self {
        Self(self.0[span.end..].to_owned())
    }

    /// The parts between its pauses. There is at least one.
    pub(super) fn clauses(&self) -> impl Iterator<Item = Self> {
        self.0.split(PAUSE).map(|clause| Self(clause.to_owned()))
    }

    /// As many as there are before a pause or an "and".
    pub(super) fn first_words(&self, count: usize) -> Self {
        let words = self.0.split_whitespace().take_while(|word| ![PAUSE, "and"].contains(word)).take(count);
        Self::of(&Vec::from_iter(words).join(" "))
    }

    /// As many as there are after a pause.
    pub(super) fn last_words(&self, count: usize) -> Self {
        let mut words = Vec::from_iter(self.0.split_whitespace().rev().take_while(|word| *word != PAUSE).take(count));
        words.reverse();
        Self::of(&words.join(" "))
    }
}
