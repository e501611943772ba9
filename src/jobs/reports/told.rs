//! Reports that people and programs post.

use anyhow::{Context, Result, bail, ensure};
use chrono::Duration;

use super::{Changed, Desk};
use crate::{
    base::{text::fingerprint, time::Time},
    jobs::alert_actions::LONGEST_NOTE_CHARS,
    model::incidents::reports::{Report, State},
    sources::incidents::{causes::weather_in, live::Told},
    store::{Writer, incidents::Changes},
};

/// A start may be this far ahead, as clocks and zones are often out, and is then taken for now.
const START_AHEAD: Duration = Duration::hours(2);
/// An end that is further ahead than this is a guess, and no road reopens on a guess.
const END_AHEAD: Duration = Duration::minutes(10);
const LONGEST_ID_CHARS: usize = 200;
const MADE_ID_DIGITS: usize = 12;

impl Desk<'_> {
    /// Each is given with who told it. One that is refused changes nothing, and does not stop the rest.
    pub(crate) async fn take(&self, told: &[(Told, String)]) -> Result<(Vec<Result<Report>>, Changes)> {
        let mut writer = self.store.write().await?;
        let (mut outcomes, mut changes) = (Vec::new(), Changes::default());
        for (told, by) in told {
            let id = self.id_of(told, &mut writer).await?;
            let before = writer.report(&id).await?;
            let outcome = self.amended(id, before.as_ref(), told, by);
            if let Ok(report) = &outcome {
                match &before {
                    None => changes.added += 1,
                    Some(before) if before == report => changes.unchanged += 1,
                    Some(_) => changes.replaced += 1,
                }
                self.record(&mut writer, Vec::from_iter(Changed::from(before.as_ref(), report.clone()))).await?;
            }
            outcomes.push(outcome);
        }
        writer.commit().await?;
        Ok((outcomes, changes))
    }

    /// Without one, it is the report that stands at just that place, so that sending it twice makes no second.
    async fn id_of(&self, told: &Told, writer: &mut Writer) -> Result<String> {
        if let Some(id) = &told.id {
            return Ok(id.clone());
        }
        let is_the_same = |report: &Report| Some(report.place) == told.place && told.disruption != Some(false);
        let essence = format!("{:?} {} {:?}", told.place, told.start.unwrap_or(self.now), told.disruption);
        let standing = writer.standing_reports().await?.into_iter().find(is_the_same);
        Ok(standing.map_or(format!("live-{}", &fingerprint(essence)[..MADE_ID_DIGITS]), |report| report.id))
    }

    fn amended(&self, id: String, before: Option<&Report>, told: &Told, by: &str) -> Result<Report> {
        ensure!(id.chars().count() <= LONGEST_ID_CHARS, "the id has over {LONGEST_ID_CHARS} characters");
        let has_started = told.start.is_none_or(|start| start <= self.now + START_AHEAD);
        ensure!(has_started, "its start is still to come, and a report is of what has been seen");
        let before = before.filter(|before| before.state().is_some());
        let mut report = match before {
            Some(before) => before.clone(),
            None => self.begun(id, told)?,
        };
        describe(&mut report, told)?;

        let end = self.end_that_has_come(told)?;
        if before.is_none() || end.is_none() {
            self.check_place(&report)?;
            let at = if before.is_some() { self.now } else { report.confirmed };
            report.step(state(told, before)?, at, by);
            report.confirmed = at;
        }
        if let Some(end) = end.filter(|_| report.reported().is_some()) {
            let is_old_news = report.steps.iter().any(|step| step.state == State::Reopened && end <= step.at);
            ensure!(!is_old_news, "it has been reported again since that end");
            report.step(State::Reopened, end, by);
        }
        Ok(report)
    }

    fn begun(&self, id: String, told: &Told) -> Result<Report> {
        let place = told.place.context("no report has this id, and a new one needs a place")?;
        Ok(Report::new(id, place, told.start.map_or(self.now, |start| start.min(self.now))))
    }

    /// A guess is passed over, unless it is all that has been said.
    fn end_that_has_come(&self, told: &Told) -> Result<Option<Time>> {
        // The demo's clock is nobody else's.
        let leeway = if self.topics.exercise { START_AHEAD } else { END_AHEAD };
        match told.end {
            Some(end) if end <= self.now + leeway => Ok(Some(end.min(self.now))),
            Some(_) if told.place.is_none() && told.closed.is_none() => {
                bail!("its end is still to come; post that when the road has reopened")
            }
            _ => Ok(None),
        }
    }

    fn check_place(&self, report: &Report) -> Result<()> {
        let why_not = || report.spot().too_far(&self.roads.link_index, self.config.incidents.snap_m);
        self.on_link(report).map(drop).with_context(why_not)
    }
}

/// Takes the fields that are given, and keeps the rest.
fn describe(report: &mut Report, told: &Told) -> Result<()> {
    report.hazard = told.hazard.clone().or(report.hazard.take());
    report.description = told.description.clone().or(report.description.take());
    ensure!(report.what().chars().count() <= LONGEST_NOTE_CHARS, "its words have over {LONGEST_NOTE_CHARS} characters");
    if report.steps.is_empty() || told.hazard.is_some() {
        report.weather = weather_in(report.hazard.as_deref(), report.description.as_deref().unwrap_or_default());
    }
    report.closure_known |= told.closed.is_some();
    report.road = told.road.clone().or(report.road.take());
    report.place = told.place.unwrap_or(report.place);
    Ok(())
}

fn state(told: &Told, before: Option<&Report>) -> Result<State> {
    let standing = before.filter(|before| before.reported().is_some()).and_then(Report::state);
    Ok(match (told.disruption, told.closed) {
        (_, Some(true)) => State::Closed,
        (Some(false), _) if standing.is_some() => bail!("a check cannot end a report; post its end to reopen the road"),
        (Some(false), _) => State::Clear,
        (_, None) => standing.unwrap_or(State::Disrupted),
        (_, Some(false)) => State::Disrupted,
    })
}
