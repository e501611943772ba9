//! Alerts and their life cycle. Each hour's assessment becomes signals, and signals change the alerts.

pub(crate) mod actions;
mod describing;
mod holding;
mod kind;
pub(crate) mod lifecycle;
pub(crate) mod relocation;
pub(crate) mod reported;
pub(crate) mod signals;
mod sources;
mod standing;
#[cfg(test)]
mod trials;
mod watches;
pub(crate) mod wording;

use std::fmt;

use serde::{Deserialize, Serialize};

pub(crate) use self::kind::Kind;
use self::reported::OfReport;
use crate::{
    base::{
        time::{Hour, Time},
        words::name_of,
    },
    model::{
        assessment::stretch::WorstPlace,
        incidents::cause::RainCause,
        levels::Level,
        rain::field::{Basis, Gap},
    },
};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, clap::ValueEnum)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Change {
    Raised,
    Escalated,
    Eased,
    /// It covers more links, or has stood so long that it is issued again.
    Updated,
    /// It has grown into an older alert on the same road, which carries on.
    Merged,
    /// Its roads are no longer watched, or it was held for want of data until its storm was long over. This is no
    /// all-clear.
    Withdrawn,
    Cleared,
    Acknowledged,
    Silenced,
    Noted,
    /// It is red, and nobody has acknowledged it in time.
    Reminded,
    /// Sums up an hour in which many alerts were raised.
    Digest,
}

impl fmt::Display for Change {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&name_of(self))
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Alert {
    pub id: String,
    #[serde(deserialize_with = "Kind::stored")]
    pub kind: Kind,
    /// For a watch, the kind of alert that it foretells.
    #[serde(default, deserialize_with = "Kind::stored_if_any")]
    pub hazard: Option<Kind>,
    /// `none` once it has ended.
    pub level: Level,
    /// It comes from the demo.
    pub exercise: bool,
    pub road: Option<String>,
    pub links: Vec<String>,
    /// Where, in words.
    pub place: String,
    pub text: String,
    /// Of its worst link.
    pub probability: Option<f64>,
    /// These are for rain and for watches alone, and a watch has no worst place.
    #[serde(default)]
    pub stretch_probability: Option<f64>,
    #[serde(default)]
    pub cause: Option<RainCause>,
    #[serde(default)]
    pub worst_place: Option<WorstPlace>,
    #[serde(default)]
    pub worst_link: Option<String>,
    #[serde(default)]
    pub trend: Option<Trend>,
    /// It takes the place of a watch on its road, and its sentence says what is forecast.
    #[serde(default)]
    pub worse_ahead: bool,
    /// The highest level that it has foretold, for any hazard but rain.
    #[serde(default)]
    pub level_ahead: Option<Level>,
    /// For the kind `reported` alone.
    #[serde(default)]
    pub report: Option<OfReport>,
    /// It stands because data has been lost, and not because the danger was seen again.
    pub held_without_data: bool,
    /// The sources of its rain disagree or are stuck.
    #[serde(default)]
    pub in_doubt: bool,
    /// Some of it has ended with no all-clear, and so the whole can have none.
    #[serde(default)]
    pub partly_withdrawn: bool,
    pub raised: Hour,
    /// The hour of the assessment that it last met.
    pub hour: Hour,
    /// The hour of its last change of level or extent, or of its last renewal.
    pub issued: Hour,
    #[serde(default)]
    pub level_since: Option<Time>,
    pub acknowledged: Option<Acknowledgement>,
    /// Since when it has been red with no acknowledgement, and whether that has been too long.
    #[serde(default)]
    pub unacknowledged_since: Option<Time>,
    #[serde(default)]
    pub overdue: bool,
    /// The latest few, oldest first. Each is an event too.
    #[serde(default)]
    pub notes: Vec<Note>,
    pub silenced_until: Option<Time>,
    /// How many events it has had. An event's id is the alert's id and a number that rises with this.
    pub changes: u32,
    pub members: Vec<Member>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Acknowledgement {
    pub by: String,
    pub at: Time,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Note {
    pub by: String,
    pub at: Time,
    pub text: String,
}

/// The figure that an alert's level goes by: a chance, a gust, or a share of the network's index.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Trend {
    pub now: f64,
    pub hour_before: Option<f64>,
}

/// A link or feed that keeps an alert standing.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Member {
    pub subject: String,
    pub level: Level,
    /// The first of an unbroken run of hours in which it has been below its clearing level.
    pub calm_since: Option<Hour>,
    /// Every source that its rain has had while it has stood. It falls only when it has them all.
    #[serde(default)]
    pub rested_on: Option<Basis>,
    #[serde(default)]
    pub last_gap: Option<GapSeen>,
    /// Since when nothing but a want of data has kept it at its level.
    #[serde(default)]
    pub held_since: Option<Hour>,
}

/// The hours in which a member's totals have had a gap in them.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct GapSeen {
    pub lost: Gap,
    pub first: Hour,
    pub last: Hour,
}

impl Member {
    fn new(subject: &str) -> Self {
        let subject = subject.to_owned();
        Self { subject, level: Level::None, calm_since: None, rested_on: None, last_gap: None, held_since: None }
    }
}

/// One change of an alert.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Event {
    pub id: String,
    pub hour: Hour,
    pub at: Time,
    pub change: Change,
    pub level: Level,
    pub previous_level: Level,
    pub text: String,
    /// False if nobody need be woken: the alert is silenced, nothing got worse or ended, or a digest covers it.
    pub notify: bool,
    /// The alert after the change. A digest has none.
    pub alert: Option<Alert>,
}

impl Event {
    /// Adds to the number that ends its id.
    pub(crate) fn renumber(&mut self, added: u64) {
        if let Some((stem, number)) = self.id.rsplit_once('.')
            && let Ok(number) = number.parse::<u64>()
        {
            self.id = format!("{stem}.{}", number + added);
        }
    }
}

/// What an alert is about: its kind, and for a watch the kind that it foretells.
pub(crate) type Danger<'a> = (&'a Kind, Option<&'a Kind>);

impl Alert {
    pub(crate) fn is_active(&self) -> bool {
        self.level > Level::None
    }

    /// Format 1 had watches for rain alone, which did not say so.
    pub(crate) fn danger(&self) -> Danger<'_> {
        (&self.kind, self.hazard.as_ref().or((self.kind == Kind::Watch).then_some(&Kind::Rain)))
    }

    /// Whoever acknowledged or silenced it did so for a lesser danger.
    fn forget_being_seen(&mut self) {
        self.acknowledged = None;
        self.silenced_until = None;
    }

    fn is_silenced(&self, at: Time) -> bool {
        self.silenced_until.is_some_and(|until| until > at)
    }

    /// Counts a change that has just been made, and gives its event.
    fn event(&mut self, change: Change, previous_level: Level, at: Time, text: String) -> Event {
        self.changes += 1;
        if self.level != previous_level {
            self.level_since = Some(at);
        }
        let awaits_someone = self.level == Level::Red && self.acknowledged.is_none();
        self.unacknowledged_since = awaits_someone.then(|| self.unacknowledged_since.unwrap_or(at));
        self.overdue &= awaits_someone && !self.is_silenced(at);
        let routine = matches!(
            change,
            Change::Updated | Change::Merged | Change::Acknowledged | Change::Silenced | Change::Noted
        );
        Event {
            id: format!("{}.{}", self.id, self.changes),
            hour: self.hour,
            at,
            change,
            level: self.level,
            previous_level,
            text,
            notify: !routine && !self.is_silenced(at),
            alert: Some(self.clone()),
        }
    }
}

/// The gravest level at which the model's alerts keep a link, which may be above the link's own while they ease.
pub(crate) fn level_in(alerts: &[Alert], link: &str) -> Level {
    let members = alerts.iter().filter(|alert| alert.kind.is_on_a_road()).flat_map(|alert| &alert.members);
    members.filter(|member| member.subject == link).map(|member| member.level).max().unwrap_or(Level::None)
}

/// Gravest first: by level, then by kind, and then by chance, of which an alert that has none is taken to be sure.
pub(crate) fn rank(alerts: &mut [Alert]) {
    let kind_order = |alert: &Alert| Kind::all().position(|kind| kind == alert.kind);
    let chance = |alert: &Alert| alert.stretch_probability.or(alert.probability).unwrap_or(1.0);
    alerts.sort_by(|a, b| {
        let by_level = b.level.cmp(&a.level);
        let by_kind = kind_order(a).cmp(&kind_order(b));
        let by_chance = chance(b).total_cmp(&chance(a));
        by_level.then(by_kind).then(by_chance).then(a.id.cmp(&b.id))
    });
}
