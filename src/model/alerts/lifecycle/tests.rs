use rand::RngExt;

use super::*;
use crate::{
    base::{geo::Point, numeric},
    model::{
        alerts::{Kind, actions::Action, holding::Want, signals::Verdict},
        network::build::{Drawn, assemble},
        rain::field::Gap,
    },
};

/// What a link with this probability calls for. NaN is unknown.
fn verdict(chance: f64, rules: &Rules) -> Option<Verdict<'static>> {
    if chance.is_nan() {
        return None;
    }
    Some(Verdict {
        raise: rules.general().level(chance),
        hold: rules.general().level(chance / rules.clear_share),
        probability: Some(chance),
        ..Verdict::fixed(Level::None, String::new())
    })
}

/// Five 30 km links in a row on the A1, then twelve other roads far apart.
struct Desk {
    network: Network,
    alerts: Vec<Alert>,
    hour: Hour,
    /// What every verdict lacks.
    want: Option<Want>,
}

impl Desk {
    fn new() -> Self {
        let line = |road: String, east: f64, north: f64| Drawn {
            road: Some(road),
            line: vec![Point::new(east, north), Point::new(east + 30_000.0, north)],
            ..Drawn::default()
        };
        let a1 = (0..5).map(|i| line("A1".into(), f64::from(i) * 30_000.0, 0.0));
        let others = (1..=12).map(|i| line(format!("B{i}"), 0.0, f64::from(i) * 50_000.0));
        Self {
            network: assemble("test", a1.chain(others).collect(), &[], 1000.0).unwrap(),
            alerts: Vec::new(),
            hour: Hour(490_000),
            want: None,
        }
    }

    /// The next hour, with these probabilities on the first links; NaN is unknown. Each step is run twice.
    fn hour(&mut self, chances: &[f64]) -> Vec<Event> {
        self.hour = self.hour + 1;
        let rules = Rules::default();
        let mut signals = Vec::new();
        for (link, &chance) in self.network.links.iter().zip(chances) {
            let verdict = verdict(chance, &rules).map(|verdict| Verdict { want: self.want, ..verdict });
            signals.push(Signal {
                hazard: None,
                kind: Kind::Rain,
                subject: &link.id,
                link: Some(link),
                verdict,
                reported: None,
            });
        }
        let step =
            Step { hour: self.hour, now: self.hour.end(), network: &self.network, rules: &rules, exercise: false };
        let events = step.apply(&mut self.alerts, &signals);
        assert_eq!(step.apply(&mut self.alerts, &signals), [], "a repeated step changes nothing");
        events
    }

    fn changes(&mut self, hours: &[&[f64]]) -> Vec<Change> {
        hours.iter().flat_map(|chances| self.hour(chances)).map(|event| event.change).collect()
    }

    fn active(&self) -> impl Iterator<Item = &Alert> {
        self.alerts.iter().filter(|alert| alert.is_active())
    }
}

#[test]
fn a_storm_raises_escalates_eases_and_clears_after_the_hold() {
    let mut desk = Desk::new();
    assert_eq!(desk.changes(&[&[0.01], &[0.03], &[0.3], &[0.04], &[0.04]]), [Change::Raised, Change::Escalated]);
    assert_eq!(desk.changes(&[&[0.04], &[0.0], &[0.0]]), [Change::Eased]);
    assert_eq!(desk.changes(&[&[0.0], &[0.0]]), [Change::Cleared]);
}

#[test]
fn wavering_round_a_threshold_for_a_day_gives_one_alert() {
    let mut desk = Desk::new();
    let chances = [0.021, 0.019, 0.005].into_iter().cycle().take(24);
    let events = chances.flat_map(|chance| desk.hour(&[chance]));
    let notified: Vec<_> = events.filter(|event| event.notify).map(|event| event.change).collect();
    assert_eq!(notified, [Change::Raised]);
    assert_eq!(desk.alerts.len(), 1);
}

#[test]
fn lost_data_never_clears_an_alert_or_counts_towards_the_hold() {
    let mut desk = Desk::new();
    let lost: &[f64] = &[f64::NAN];
    assert_eq!(desk.changes(&[&[0.1], &[0.0], lost, lost, lost, lost]), [Change::Raised]);
    assert!(desk.alerts[0].held_without_data && desk.alerts[0].level == Level::Amber);
    assert_eq!(desk.changes(&[&[0.0], &[0.0]]), []);
    assert_eq!(desk.changes(&[&[0.0]]), [Change::Cleared]);
}

#[test]
fn neighbours_share_an_alert_and_alerts_that_meet_merge() {
    let mut desk = Desk::new();
    assert_eq!(desk.changes(&[&[0.03, 0.03, 0.0, 0.0, 0.03]]), [Change::Raised, Change::Raised]);
    assert_eq!(desk.changes(&[&[0.03; 5]]), [Change::Updated, Change::Merged]);
    assert_eq!(desk.active().map(|alert| alert.links.len()).collect::<Vec<_>>(), [5]);
    assert_eq!(desk.changes(&[&[]]), [Change::Withdrawn]);
}

#[test]
fn many_new_alerts_come_with_one_digest() {
    let events = Desk::new().hour(&[0.06; 17]);
    assert_eq!(events.len(), 14);
    assert!(events[0].change == Change::Digest && events[0].text.starts_with("13 new alerts this hour: 13 amber."));
    assert_eq!(events.iter().filter(|event| event.notify).count(), 1);
}

#[test]
fn escalation_undoes_acknowledgement_and_silence() {
    let mut desk = Desk::new();
    desk.hour(&[0.06]);
    let now = desk.hour.end();
    let by = || "duty".to_owned();
    assert!(desk.alerts[0].act(Action::Acknowledge { by: by() }, now).is_some());
    assert!(desk.alerts[0].act(Action::Acknowledge { by: by() }, now).is_none());
    desk.alerts[0].act(Action::Silence { by: by(), until: (desk.hour + 9).end() }, now);
    let eased: Vec<_> = (0..3).flat_map(|_| desk.hour(&[0.02])).collect();
    assert!(eased[0].change == Change::Eased && !eased[0].notify);
    assert!(desk.hour(&[0.5])[0].notify && desk.alerts[0].acknowledged.is_none());
}

#[test]
fn at_random_every_link_at_risk_is_in_exactly_one_alert_and_no_id_repeats() {
    const CHANCES: [f64; 9] = [0.0, 0.0, 0.0, 0.0, 0.0, 0.015, 0.03, 0.3, f64::NAN];
    let thresholds = Rules::default().general();
    for seed in 0..30 {
        let mut desk = Desk::new();
        let mut random = numeric::random(seed, 0);
        let mut ids = HashSet::new();
        for _ in 0..40 {
            let chances: Vec<f64> = (0..8).map(|_| CHANCES[random.random_range(0..CHANCES.len())]).collect();
            for event in desk.hour(&chances) {
                assert!(ids.insert(event.id), "seed {seed}");
            }
            let at_risk = desk.network.links.iter().zip(chances).filter(|&(_, chance)| chance >= thresholds.yellow);
            for (link, chance) in at_risk {
                let covering: Vec<_> = desk.active().filter(|alert| alert.links.contains(&link.id)).collect();
                assert_eq!(covering.len(), 1, "seed {seed}");
                assert!(covering[0].level >= thresholds.level(chance), "seed {seed}");
            }
        }
    }
}

#[test]
fn a_further_red_stretch_wakes_someone_though_the_alert_was_acknowledged() {
    let mut desk = Desk::new();
    desk.hour(&[0.3, 0.03]);
    desk.alerts[0].act(Action::Acknowledge { by: "the desk".into() }, desk.hour.end());
    assert!(desk.hour(&[0.3, 0.03, 0.03]).iter().all(|event| !event.notify) && desk.alerts[0].acknowledged.is_some());
    assert!(desk.hour(&[0.3, 0.3, 0.03])[0].notify && desk.alerts[0].acknowledged.is_none());
}

#[test]
fn downtime_does_not_count_as_calm() {
    let mut desk = Desk::new();
    desk.changes(&[&[0.3], &[0.0]]);
    desk.hour = desk.hour + 5;
    assert_eq!(desk.changes(&[&[0.0], &[0.0]]), []);
    assert_eq!(desk.changes(&[&[0.0]]), [Change::Cleared]);
}

#[test]
fn a_hold_is_given_up_though_it_is_broken_by_blind_hours_and_what_is_left_of_it_is_never_cleared() {
    let mut desk = Desk::new();
    desk.hour(&[0.3]);
    desk.want = Some(Want::Part);
    let daily = |hour: usize| if hour % 12 == 11 { f64::NAN } else { 0.015 };
    let events: Vec<Event> = (0..36).flat_map(|hour| desk.hour(&[daily(hour)])).collect();
    let eased = events.iter().find(|event| event.change == Change::Eased).unwrap();
    assert!(eased.hour - desk.alerts[0].raised > 24 && eased.level == Level::Yellow);
    desk.want = None;
    assert_eq!(desk.changes(&[&[0.0], &[0.0], &[0.0]]).last(), Some(&Change::Withdrawn));
}

#[test]
fn a_gap_that_late_readings_fill_holds_nothing() {
    let mut desk = Desk::new();
    desk.want = Some(Want::Source(Gap::Gauge));
    desk.changes(&[&[0.3], &[0.3]]);
    desk.want = None;
    assert_eq!(desk.changes(&[&[0.0], &[0.0], &[0.0]]), [Change::Cleared]);
}
