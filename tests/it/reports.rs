//! Live reports: what is known outranks what is predicted.

use std::sync::{Arc, Mutex};

use chrono::{Duration, Utc};
use serde_json::{Value, json};

use crate::support::{
    Running, Work, eventually,
    feeds::{steady_kiwis, this_hour},
    list, number,
    servers::Postgres,
    stamp, text,
    wire::{Mock, get, get_json, request, retained},
};

pub(crate) const MARKUP: &str = "<script>alert(\"x\")</script> & 'y',\nz";

/// A daemon on the small network.
pub(crate) struct Desk {
    daemon: Running,
    pub work: Work,
    http: String,
}

impl Desk {
    pub(crate) fn dry() -> Self {
        Self::start(Work::with_small_network(), 0.0)
    }

    pub(crate) fn start(mut work: Work, hourly_mm: f64) -> Self {
        this_hour();
        work.feed("sepa", &steady_kiwis(hourly_mm).url);
        Self::on(work)
    }

    fn on(mut work: Work) -> Self {
        let daemon = work.set("http.token", "sesame").spawn(&["run"]);
        let http = daemon.http();
        get_json(&http, "/api/v1/assessment");
        Self { daemon, work, http }
    }

    pub(crate) fn restarted(self) -> Self {
        drop(self.daemon);
        Self::on(self.work)
    }

    fn get(&self, path: &str) -> Value {
        get_json(&self.http, &format!("/api/v1/{path}"))
    }

    fn post_as(&self, token: &str, path: &str, body: &Value) -> (u16, Value) {
        let header = format!("Authorization: Bearer {token}\r\n");
        let (status, reply) = eventually("the limit on changes to pass", || {
            Some(request(&self.http, &format!("POST /api/v1/{path}"), &header, &body.to_string()))
                .filter(|(status, _)| *status != 429)
        });
        (status, serde_json::from_str(&reply).unwrap())
    }

    #[track_caller]
    pub(crate) fn post(&self, path: &str, body: Value) -> Value {
        let (status, reply) = self.post_as("sesame", path, &body);
        assert_eq!(status, 200, "{reply}");
        reply
    }

    /// In the middle of link b, unless `fields` say otherwise.
    #[track_caller]
    pub(crate) fn report(&self, fields: Value) -> Value {
        self.post("incidents", live(fields))
    }

    pub(crate) fn alerts(&self, kind: &str) -> Vec<Value> {
        list(&self.get("alerts")["alerts"]).iter().filter(|alert| alert["kind"] == kind).cloned().collect()
    }

    pub(crate) fn events(&self, kind: &str) -> Vec<Value> {
        list(&self.get(&format!("events?kind={kind}"))["events"]).to_vec()
    }

    fn changes(&self, kind: &str) -> String {
        Vec::from_iter(self.events(kind).iter().map(|event| text(&event["change"]))).join(" ")
    }

    fn reported(&self) -> Value {
        list(&self.get("assessment")["links"]).iter().map(|link| link["reported"].clone()).collect()
    }
}

fn live(fields: Value) -> Value {
    let mut report = json!({"live": true, "easting": 230_000, "northing": 700_000});
    report.as_object_mut().unwrap().extend(fields.as_object().unwrap().clone());
    report
}

fn a_closure_is_certain_survives_a_restart_and_ends_with_its_end(work: Work) {
    let desk = Desk::start(work, 0.0);
    let before = desk.get("assessment");
    desk.report(json!({"id": "slip", "hazard": "landslide", "closed": true, "description": MARKUP}));
    let is_known = |hour: &Value| {
        let link = &hour["links"][1];
        assert_eq!([&link["reported"], &link["level"]], ["closed", "red"]);
        assert_eq!(link["probability"], before["links"][1]["probability"]);
        assert!(number(&hour["network"]["wipw"]) < 0.9 * number(&before["network"]["wipw"]));
        assert_eq!(hour["consequences"]["cut_off"][0]["probability"], 1.0);
    };
    is_known(&desk.get("assessment"));
    is_known(&desk.work.json(&["status"]));
    let hour = text(&before["hour"]);
    assert!(desk.work.ok(&["history", "--from", hour, "--to", hour, "--levels", "--link", "b"]).ends_with(",red\n"));
    assert!(get(&desk.http, "/metrics").1.contains("trunkwatch_link_reported{link=\"b\",road=\"A1\"} 2"));
    let on_broker = || retained(&desk.daemon.broker(), "trunkwatch/links/b", 1).remove(0).1;
    eventually("the link's message", || on_broker().contains("\"reported\":\"closed\"").then_some(()));

    let desk = desk.restarted();
    is_known(&desk.get("assessment"));
    let alert = desk.alerts("reported").remove(0);
    assert!(text(&alert["text"]).contains("No other trunk route exists") && !text(&alert["text"]).contains("cut off"));
    let cap = get(&desk.http, &format!("/api/v1/cap/{}.1.xml", text(&alert["id"]))).1;
    let cap = roxmltree::Document::parse(&cap).unwrap();
    assert!(cap.descendants().any(|node| node.is_text() && node.text().unwrap().contains(MARKUP)));

    let reply = desk.post("incidents", json!({"id": "slip", "end": Utc::now()}));
    assert_eq!((desk.changes("reported"), desk.reported()), ("raised cleared".into(), json!([null, null, null])));
    assert_eq!(desk.get("assessment")["network"], before["network"]);
    let logged = &desk.get("incidents")["incidents"][0];
    assert!(logged["cause"] == "landslide" && logged["closed"] == true && logged["end"].is_string(), "{logged}");
    assert!(reply["covers"].is_null());
}

#[test]
fn a_closure_is_certain_in_sqlite() {
    a_closure_is_certain_survives_a_restart_and_ends_with_its_end(Work::with_small_network());
}

#[test]
#[ignore = "needs PostgreSQL"]
fn a_closure_is_certain_in_postgresql() {
    let (server, mut work) = (Postgres::new(), Work::new());
    work.set("database.url", server.url()).import_lines(&[
        ("a", "A1", [200, 700, 220, 700]),
        ("b", "A1", [220, 700, 240, 700]),
        ("c", "A2", [240, 700, 260, 700]),
    ]);
    a_closure_is_certain_survives_a_restart_and_ends_with_its_end(work);
}

#[test]
fn no_all_clear_is_sent_for_a_reported_road_until_it_reopens() {
    let mut desk = Desk::start(Work::with_small_network(), 6.0);
    desk.report(json!({"id": "flood"}));

    // The model's reasons go, as they would when the storm has passed.
    desk.work.set("alerts.stretch", "{yellow = 0.97, amber = 0.98, red = 0.99}").set("alerts.clear_share", 1.0);
    desk.work.set("alerts.hold_hours", 0);
    let desk = desk.restarted();
    let cleared = || {
        let events = desk.events("rain").into_iter().filter(|event| event["change"] == "cleared");
        Vec::from_iter(events.map(|event| (text(&event["alert"]["road"]).to_owned(), text(&event["text"]).to_owned())))
    };
    let [(road, words)] = &cleared()[..] else { panic!("{:?}", cleared()) };
    assert!(road == "A2" && !words.contains("detour") && !words.contains("emergency"), "{words}");
    let held = desk.alerts("rain").remove(0);
    assert!(held["held_without_data"] == false && text(&held["text"]).contains("while the road is reported disrupted"));
    desk.post("reports/flood/reopen", json!({}));
    eventually("the all-clear", || (cleared().len() == 2).then_some(()));
}

#[test]
fn a_past_log_closes_no_road_and_a_live_report_covers_no_period_and_is_no_hit() {
    let desk = Desk::dry();
    let now = Utc::now();
    let long_ago = now - Duration::days(200);
    desk.report(json!({"id": "old", "start": long_ago, "end": long_ago + Duration::hours(1), "closed": true}));
    desk.report(json!({"id": "new", "closed": true, "easting": 210_000}));
    let reply = desk.report(json!({"id": "row", "live": false, "start": now, "closed": true}));
    let covered_h = |end: usize| text(&reply["covers"][end]).parse::<chrono::DateTime<Utc>>().unwrap();
    assert!(covered_h(1) - covered_h(0) < Duration::hours(25), "{reply}");
    let row = format!("start,easting,northing,closed\n{},250000,700000,yes", stamp(now));
    desk.work.ok(&["incidents", "import", &desk.work.write("log.csv", row)]);
    assert_eq!((desk.reported(), desk.changes("reported")), (json!(["closed", null, null]), "raised".into()));
    assert_eq!(list(&desk.get("incidents")["incidents"]).len(), 4);
}

#[test]
fn verify_and_backtest_take_a_report_for_an_incident_that_was_missed() {
    let desk = Desk::dry();
    let last = this_hour();
    let (first, start) = (last - Duration::hours(71), last - Duration::hours(36) + Duration::minutes(7));
    desk.report(json!({"id": "flood", "start": start, "closed": true}));
    let (from, to) = (stamp(first), stamp(last));
    let Desk { work, daemon, .. } = desk;
    drop(daemon);
    let hours = (0..=71).map(|hour| stamp(first + Duration::hours(hour)));
    let rows = hours.flat_map(|hour| (0..6).map(move |gauge| format!("{hour},{},0\n", 100 + gauge)));
    let gauges = work.write("gauges.csv", format!("time,station,rain_mm\n{}", String::from_iter(rows)));
    work.ok(&["replay", "--from", &from, "--to", &to, "--gauges", &gauges]);
    let other = work.write("log.csv", format!("start,easting,northing,hazard\n{from},250000,700000,wind"));
    work.ok(&["incidents", "import", &other, "--covers", &format!("{from}/{to}")]);

    assert_eq!(work.json(&["status", "--at", &stamp(last - Duration::hours(30))])["links"][1]["level"], "red");
    let scores = work.json(&["verify", "--from", &from, "--to", &to]);
    assert!(list(&scores["levels"]).iter().all(|level| level["hits"] == 0 && level["misses"] == 1), "{scores}");
    let found = work.json(&["backtest", "--from", &from, "--to", &to]);
    assert_eq!(list(&found["incidents"]).iter().find(|one| one["id"] == "flood").unwrap()["level"], "none");
}

#[test]
fn a_slip_can_be_undone_and_only_the_last_reopening_nearby_is_an_all_clear() {
    let desk = Desk::dry();
    desk.report(json!({"id": "one", "closed": false}));
    desk.report(json!({"id": "one", "closed": true}));
    desk.report(json!({"id": "one", "description": "still shut"}));
    assert_eq!(desk.reported()[1], "closed");
    desk.post("reports/one/reopen", json!({}));
    for steps in [3, 2, 1] {
        assert_eq!(desk.post_as("sesame", "reports/one/undo", &json!({"steps": steps + 1})).0, 400);
        desk.post("reports/one/undo", json!({"steps": steps}));
    }
    assert_eq!(desk.changes("reported"), "raised escalated cleared raised eased withdrawn");
    assert_eq!([&desk.get("incidents")["incidents"], &desk.get("reports")["reports"]], [&json!([]); 2]);

    desk.post("incidents", json!([live(json!({"id": "two"})), live(json!({"id": "three", "easting": 219_000}))]));
    desk.post("reports/two/reopen", json!({}));
    desk.post("reports/three/reopen", json!({}));
    assert!(desk.changes("reported").ends_with("raised raised merged cleared"));
    // The log's own export of it, which has no end, does not bring it back.
    desk.report(json!({"id": "two", "live": false, "start": Utc::now()}));
    assert!(desk.reported()[1].is_null());
}

#[test]
fn a_report_that_cannot_be_true_is_refused_and_changes_nothing() {
    let desk = Desk::dry();
    let tomorrow = Utc::now() + Duration::days(1);
    desk.report(json!({"id": "shut", "closed": true, "hazard": "collision", "end": tomorrow}));
    let soon = Utc::now() + Duration::minutes(90);
    desk.report(json!({"id": "shut", "closed": true, "end": soon, "description": "still shut"}));
    for (body, status, says) in [
        (json!({"id": "shut", "disruption": false}), 422, "a check cannot end a report"),
        (json!({"id": "shut", "end": tomorrow}), 422, "still to come"),
        (json!({"id": "shut", "end": "soon"}), 400, "soon"),
        (json!({"id": "shut", "closed": "perhaps"}), 400, "neither yes nor no"),
        (json!({"id": "other", "live": true}), 422, "needs a place"),
        (live(json!({"start": tomorrow})), 422, "still to come"),
        (live(json!({"northing": 720_000})), 422, "20.0 km from the nearest trunk road"),
        (live(json!({"live": "maybe"})), 400, "neither yes nor no"),
        (live(json!({"description": "x".repeat(1001)})), 422, "1000 characters"),
    ] {
        let (found, reply) = desk.post_as("sesame", "incidents", &body);
        assert!(found == status && reply.to_string().contains(says), "{body} gave {found} {reply}");
    }
    assert_eq!((desk.reported(), desk.changes("reported")), (json!([null, "closed", null]), "raised".into()));
    assert_eq!(desk.get("incidents")["incidents"], json!([]), "a collision teaches the curves nothing");
}

#[test]
fn a_post_that_is_repeated_makes_no_second_report_and_ends_no_later_one() {
    let desk = Desk::dry();
    let id = desk.report(json!({"closed": true}))["reports"][0]["id"].clone();
    assert_eq!(desk.report(json!({"closed": true, "start": Utc::now() - Duration::hours(1)}))["reports"][0]["id"], id);
    let end = json!({"id": id, "end": Utc::now() - Duration::minutes(1)});
    desk.post("incidents", end.clone());
    desk.post("incidents", end.clone());
    desk.report(json!({"id": id, "closed": true}));
    assert_eq!(desk.post_as("sesame", "incidents", &end).0, 422);
    assert_eq!(desk.changes("reported"), "raised cleared raised");
}

/// A publication of this age, with a closure by a flood at each longitude, in the latitude of the small network.
fn publication(age: Duration, closures: &[(&str, f64)]) -> String {
    let published = Utc::now() - age;
    let record = |(id, longitude): &(&str, f64)| {
        format!(
            "<situation><situationRecord id='{id}'><overallStartTime>{}</overallStartTime>
            <overallEndTime>{}</overallEndTime><environmentalObstructionType>flooding</environmentalObstructionType>
            <roadOrCarriagewayOrLaneManagementType>roadClosed</roadOrCarriagewayOrLaneManagementType>
            <pointCoordinates><latitude>56.16</latitude><longitude>{longitude}</longitude></pointCoordinates>
            </situationRecord></situation>",
            stamp(published - Duration::hours(1)),
            stamp(published + Duration::minutes(1)),
        )
    };
    let records = String::from_iter(closures.iter().map(record));
    format!("<payloadPublication><publicationTime>{}</publicationTime>{records}</payloadPublication>", stamp(published))
}

#[test]
fn the_feed_reopens_a_road_only_on_good_evidence_and_never_over_an_operator() {
    let served = Arc::new(Mutex::new(String::new()));
    let shared = served.clone();
    let feed = Mock::new(move |_| (200, shared.lock().unwrap().clone().into_bytes()));
    let mut work = Work::with_small_network();
    work.feed("incidents", &feed.url).set("incidents.snap_m", 5000);
    *served.lock().unwrap() = publication(Duration::minutes(30), &[("west", -5.06), ("east", -4.42)]);
    let mut desk = Desk::start(work, 0.0);
    eventually("the closures", || (desk.reported() == json!(["closed", null, "closed"])).then_some(()));
    desk.post("reports/west/confirm", json!({}));

    // Each start polls once, and says that the feed is up just before it stores what it had.
    for (age_minutes, east) in [(40, json!("closed")), (20, json!("closed")), (10, Value::Null)] {
        *served.lock().unwrap() = publication(Duration::minutes(age_minutes), &[]);
        desk = desk.restarted();
        eventually("the poll", || {
            get(&desk.http, "/metrics").1.contains("feed_up{feed=\"incidents\"} 1").then_some(())
        });
        std::thread::sleep(std::time::Duration::from_secs(1));
        eventually("its effect", || (desk.reported() == json!(["closed", null, east])).then_some(()));
    }
}

#[test]
fn an_old_report_asks_to_be_confirmed_and_a_check_lowers_no_alert() {
    let mut work = Work::with_small_network();
    work.set("http.tokens", "{'night desk' = 'owl'}");
    let desk = Desk::start(work, 6.0);
    desk.report(json!({"id": "old", "easting": 250_000, "start": Utc::now() - Duration::hours(13)}));
    let asks = || text(&desk.alerts("reported")[0]["text"]).contains("Nobody has confirmed this for 12 hours");
    assert!(asks());
    desk.post("reports/old/confirm", json!({}));
    assert!(!asks());

    let on_a1 = || desk.alerts("rain").into_iter().find(|alert| alert["road"] == "A1").unwrap();
    let before = on_a1();
    assert_eq!(desk.post_as("owl", "incidents", &live(json!({"disruption": false, "by": "someone else"}))).0, 200);
    let note = format!("alerts/{}/note", text(&before["id"]));
    assert_eq!(desk.post_as("sesame", &note, &json!({"text": "x", "by": "Night Desk"})).0, 403);
    desk.post(&note, json!({"text": MARKUP, "by": "day desk"}));
    let after = on_a1();
    assert_eq!([&after["level"], &desk.reported()[1]], [&before["level"], &Value::Null]);
    assert!(
        after["notes"][0]["by"] == "night desk" && text(&after["notes"][0]["text"]).starts_with("checked and clear")
    );
    assert_eq!([&after["notes"][1]["by"], &after["notes"][1]["text"]], ["day desk", MARKUP]);
    desk.work.ok(&["alerts", "silence", text(&before["id"]), "--until", "3h"]);
}

#[test]
fn a_detour_avoids_closed_roads_and_asking_about_one_changes_nothing() {
    let work = Work::new();
    work.import_lines(&[
        ("main", "A1", [220, 700, 260, 700]),
        ("north-1", "A2", [220, 700, 240, 710]),
        ("north-2", "A2", [240, 710, 260, 700]),
        ("south-1", "A3", [220, 700, 240, 680]),
        ("south-2", "A3", [240, 680, 260, 700]),
    ]);
    let desk = Desk::start(work, 0.0);
    let (before, answer) = (desk.get("assessment"), desk.get("what-if?link=main"));
    assert_eq!((&answer["detour_links"], desk.get("assessment")), (&json!(["north-1", "north-2"]), before));
    desk.report(json!({"closed": true, "northing": 705_000}));
    desk.report(json!({"closed": false, "northing": 690_000}));
    let answer = desk.get("what-if?link=main");
    assert_eq!(answer["text"], "The detour, by the A3, is 17 km longer, and runs through amber on the A3.");
    assert_eq!(desk.get("assessment")["links"][0]["consequences"]["detour"], answer["detour"]);
}

#[test]
fn the_demos_feed_closes_the_a82_and_reopens_it() {
    let work = Work::new();
    work.ok(&["demo", "--exit", "--hours", "22", "--keep", "data"]);
    let events = work.json(&["alerts", "history", "--kind", "reported", "--road", "A82"]);
    let events = list(&events["events"]);
    assert_eq!(Vec::from_iter(events.iter().map(|event| text(&event["change"]))), ["raised", "reminded", "cleared"]);
    assert!(events[0]["level"] == "red" && text(&events[0]["text"]).contains("The detour, by the"), "{}", events[0]);
}
