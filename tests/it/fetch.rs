//! `fetch` against stand-ins for SEPA, the open radar archive and CEDA.

use std::{
    io::Write,
    sync::{
        Arc,
        atomic::{AtomicUsize, Ordering},
    },
};

use chrono::{DateTime, Duration, NaiveDate, Utc};
use serde_json::Value;

use crate::support::{
    Work, close, eventually,
    feeds::{self, kiwis_reply, six_gauges},
    frames, hour, list, number, stamp, text, time,
    wire::{Mock, Request},
};

/// 4 January, 12:00 to 13:00. The hours before that it rests on reach back into 31 December.
const FETCH: [&str; 7] = ["fetch", "--from", "2024-01-04T12:00:00Z", "--to", "2024-01-04T13:00:00Z", "--into", "past"];
const VALUES: &str = "getTimeseriesValues";

fn rainy(request: &Request) -> (u16, Vec<u8>) {
    kiwis_reply(request, &six_gauges(), |_, end| Some(if end == time(84) { 6.0 } else { 1.0 }))
}

fn tally(outcome: &Value, source: &str) -> [f64; 3] {
    ["fetched", "already_here", "missing"].map(|key| number(&outcome[source][key]))
}

/// Runs the replay that a fetch suggests, and gives the assessment of noon.
fn replayed(work: &Work, outcome: &Value) -> Value {
    work.ok(&list(&outcome["replay"]).iter().map(text).collect::<Vec<_>>());
    work.json(&["status", "--at", &hour(84)])
}

#[test]
fn a_fetched_period_replays_with_the_rain_that_was_served() {
    let sepa = Mock::new(rainy);
    let radar = feeds::radar(|at| match (at - time(70)).num_minutes() {
        0 => None,
        15 => Some(frames::even(time(0), 0)),
        _ => Some(frames::even(at, if (time(83)..time(84)).contains(&at) { 6 } else { 1 })),
    });
    let mut work = Work::with_small_network();
    let outcome = work.feed("sepa", &sepa.url).feed("radar", &radar.url).json(&FETCH);
    assert_eq!((tally(&outcome, "gauges"), tally(&outcome, "radar")[2]), ([6.0, 0.0, 0.0], 2.0));
    let noon = replayed(&work, &outcome);
    assert!(noon["inputs"]["gauges_used"] == 6 && number(&noon["inputs"]["radar_frames"]) >= 4.0, "{noon}");
    close(number(&noon["links"][1]["rain_mm"]["1"]), 6.0, 0.5);
    close(number(&noon["links"][1]["rain_mm"]["24"]), 29.0, 1.5);

    let asked = [&sepa, &radar].map(|mock| mock.seen("").len());
    assert_eq!(tally(&work.json(&FETCH), "gauges"), [0.0, 6.0, 0.0]);
    assert_eq!([sepa.seen("").len(), radar.seen("").len()], [asked[0], asked[1] + 2], "only what is missing");
}

#[test]
fn a_killed_fetch_carries_on_and_holds_its_folder_while_it_runs() {
    let requests = AtomicUsize::new(0);
    let sepa = Mock::new(move |request| {
        if requests.fetch_add(1, Ordering::Relaxed) == 2 {
            std::thread::park();
        }
        rainy(request)
    });
    let mut work = Work::with_small_network();
    let running = work.feed("sepa", &sepa.url).set("sepa.timeout_seconds", 120).spawn(&FETCH);
    eventually("the second day to be asked for", || sepa.seen(VALUES).get(1).map(drop));
    work.fails(&FETCH, 1, "another fetch");
    drop(running);
    work.write("past/gauges/2024-01-01-so-far.csv.part", "time,station,rain_mm\n2024-01-0");
    let outcome = work.json(&FETCH);
    assert_eq!(tally(&outcome, "gauges"), [5.0, 1.0, 0.0]);
    close(number(&replayed(&work, &outcome)["links"][1]["rain_mm"]["24"]), 29.0, 1.0);
}

#[test]
fn the_credits_are_kept_to_across_runs_and_some_are_left_for_the_daemon() {
    let (sepa, mut work) = (feeds::steady_kiwis(1.0), Work::with_small_network());
    feeds::this_hour();
    work.feed("sepa", &sepa.url).set("sepa.daily_credits", 30);
    let long = ["fetch", "--from", &hour(100), "--to", &hour(2400)];
    work.fails(&long, 1, "sepa.daily_credits");
    let asked = sepa.seen("").len();
    assert!((6..30).contains(&asked), "{asked}");
    work.fails(&long, 1, "add --wait");
    assert_eq!(sepa.seen("").len(), asked);
    work.ok(&["run", "--once"]);
    assert!((asked + 1..=30).contains(&sepa.seen("").len()));
}

#[test]
fn a_reply_that_is_too_long_is_asked_for_in_parts_and_a_refusal_is_waited_out() {
    let requests = AtomicUsize::new(0);
    let sepa = Mock::raw(move |request, stream| {
        let time = |name| request.parameter(name).map(|text| text.parse::<DateTime<Utc>>().unwrap());
        let (head, body) = match (requests.fetch_add(1, Ordering::Relaxed), time("from").zip(time("to"))) {
            (0 | 5, _) => ("429 X\r\nRetry-After: 1", b"Credit limit exceeded for key hunter2".to_vec()),
            (_, Some((from, to))) if to - from >= Duration::hours(7) => {
                ("200 X", br#"{"code":"TooManyResults"}"#.to_vec())
            }
            _ => ("200 X", rainy(request).1),
        };
        stream.write_all(&[format!("HTTP/1.1 {head}\r\nConnection: close\r\n\r\n").into_bytes(), body].concat()).ok();
    });
    let mut work = Work::new();
    assert!(!work.feed("sepa", &sepa.url).fails(&FETCH, 1, "limit on requests").contains("hunter2"));
    assert_eq!(tally(&work.json(&[&FETCH[..], &["--wait"]].concat()), "gauges"), [6.0, 0.0, 0.0]);
    for day in 1..=4 {
        assert_eq!(work.read(&format!("past/gauges/2024-01-0{day}.csv")).lines().count(), 1 + 24 * 6);
    }
}

#[test]
fn recent_days_are_fetched_again_and_the_future_is_refused() {
    let (sepa, mut work, now) = (feeds::steady_kiwis(1.0), Work::new(), feeds::this_hour());
    let (soon, now) = (stamp(now + Duration::hours(50)), stamp(now));
    work.fails(&FETCH, 1, "nothing to fetch");
    work.feed("sepa", &sepa.url).fails(&["fetch", "--from", &soon, "--to", &soon], 2, "not yet ended");
    let fetch = || work.json(&["fetch", "--from", &now, "--to", &soon]);
    assert_eq!(fetch()["replay"][4], now);
    assert!(tally(&fetch(), "gauges")[0] >= 1.0);
}

#[test]
fn ceda_days_are_saved_only_when_they_are_whole_tars() {
    let stage = Arc::new(AtomicUsize::new(0));
    let served = stage.clone();
    let ceda = Mock::new(move |request| {
        let name = request.target.strip_prefix("/badc/ukmo-nimrod/data/composite/uk-1km/").unwrap();
        let (year, name) = name.split_once("/metoffice-c-band-rain-radar_uk_").unwrap();
        let day = name.strip_suffix("_1km-composite.dat.gz.tar").filter(|day| day[..4] == *year).unwrap();
        let noon = NaiveDate::parse_from_str(day, "%Y%m%d").unwrap().and_hms_opt(12, 0, 0).unwrap().and_utc();
        let members: Vec<_> =
            (0..=12).map(|back| ("frame.dat.gz", frames::even(noon - Duration::minutes(5 * back), 3))).collect();
        match (request.headers.contains("authorization: bearer hunter2"), day, served.load(Ordering::Relaxed)) {
            (false, _, _) => (200, b"<!DOCTYPE html><title>Sign in</title>".to_vec()),
            (_, "20231231" | "20240102", _) => (404, Vec::new()),
            (_, "20240104", 0) => (200, frames::tar(&members)[..600].to_vec()),
            _ => (200, frames::tar(&members)),
        }
    });
    let work = Work::with_small_network();
    let fetch = [&FETCH[..], &["--ceda-url", &ceda.url, "--ceda-token-file", "token"]].concat();
    work.write("token", "lapsed\n");
    work.fails(&fetch, 1, "did not accept the token");
    work.write("token", "\u{feff}hunter2\r\n");
    assert!(!work.fails(&fetch, 1, "2024-01-04: the reply is not a whole tar").contains("hunter2"));
    assert_eq!(work.path("past/radar/2024").read_dir().unwrap().count(), 2);
    stage.store(1, Ordering::Relaxed);
    let outcome = work.json(&fetch);
    assert_eq!(tally(&outcome, "radar"), [1.0, 3.0, 2.0]);
    close(number(&replayed(&work, &outcome)["links"][1]["rain_mm"]["1"]), 3.0, 0.5);
}
