//! Reports that people and programs post.

use anyhow::{Context, Result, ensure};

use super::{Changed, Desk};
use crate::{
    base::{text::fingerprint, time::Time},
    jobs::alert_actions::LONGEST_NOTE_CHARS,
    model::incidents::reports::{Report, State},
    sources::incidents::live::Told,
    store::incidents::Changes,
};

/// A time may be this far ahead, as clocks and zones are often a little out, and is then taken for now.
const LONGEST_AHEAD: chrono::Duration = chrono::Duration::hours(2);
const LONGEST_ID_CHARS: usize = 200;
const MADE_ID_DIGITS: usize = 12;

impl Desk<'_> {
    /// Each is given with who told it. One that is refused changes nothing, and does not stop the rest.
    pub(crate) async fn take(&self, told: &[(Told, String)]) -> Result<(Vec<Result<Report>>, Changes)> {
        let mut writer = self.store.write().await?;
        let (mut outcomes, mut changes) = (Vec::new(), Changes::default());
        for (told, by) in told {
            let id = told.id.clone().unwrap_or_else(|| self.made_id(told));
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

    /// The same report, sent twice, has the same id.
    fn made_id(&self, told: &Told) -> String {
        let essence = format!("{:?} {} {:?}", told.place, told.start.unwrap_or(self.now), told.disruption);
        format!("live-{}", &fingerprint(essence)[..MADE_ID_DIGITS])
    }

    fn amended(&self, id: String, before: Option<&Report>, told: &Told, by: &str) -> Result<Report> {
        ensure!(id.chars().count() <= LONGEST_ID_CHARS, "the id has over {LONGEST_ID_CHARS} characters");
        let what_chars = told.what.as_ref().map_or(0, |what| what.chars().count());
        ensure!(what_chars <= LONGEST_NOTE_CHARS, "the description has over {LONGEST_NOTE_CHARS} characters");
        let before = before.filter(|before| before.state().is_some());
        let mut report = match before {
            Some(before) => before.clone(),
            None => self.begun(id, told)?,
        };
        if let Some(what) = &told.what {
            report.what.clone_from(what);
            report.weather = told.weather;
        }
        report.closure_known |= told.closed.is_some();
        report.road = told.road.clone().or(report.road);
        report.place = told.place.unwrap_or(report.place);

        if before.is_none() || told.end.is_none() {
            self.check_place(&report)?;
            let at = if before.is_some() { self.now } else { report.confirmed };
            report.step(state(told, before), at, by);
            report.confirmed = at;
        }
        match told.end {
            // A first report's end that is still to come is a guess, and no road reopens on a guess.
            Some(end) if before.is_none() && end > self.now => {}
            Some(end) if report.reported().is_some() => report.step(State::Reopened, self.past("end", end)?, by),
            _ => {}
        }
        Ok(report)
    }

    fn begun(&self, id: String, told: &Told) -> Result<Report> {
        let place = told.place.context("no report has this id, and a new one needs a place")?;
        let start = self.past("start", told.start.unwrap_or(self.now))?;
        Ok(Report { weather: told.weather, ..Report::new(id, place, start) })
    }

    fn past(&self, name: &str, time: Time) -> Result<Time> {
        ensure!(time <= self.now + LONGEST_AHEAD, "its {name} is still to come, and a report is of what has been seen");
        Ok(time.min(self.now))
    }

    fn check_place(&self, report: &Report) -> Result<()> {
        let (index, reach_m) = (&self.roads.link_index, self.config.incidents.snap_m);
        let found = report.spot().snap(&self.roads.network, index, reach_m);
        found.map(drop).with_context(|| report.spot().too_far(index, reach_m))
    }
}

fn state(told: &Told, before: Option<&Report>) -> State {
    let stands = before.is_some_and(|before| before.reported().is_some());
    match (told.disruption, told.closed) {
        (_, Some(true)) => State::Closed,
        (Some(false), _) if stands => State::Reopened,
        (Some(false), _) => State::Clear,
        (_, None) if stands => before.and_then(Report::state).unwrap_or(State::Disrupted),
        _ => State::Disrupted,
    }
}
