//! HTTP: routes, query parameters, request bodies and the fields of replies.
//!
//! A line of the routes' fixture is `METHOD target [body] -> status [content type]`. Unknown parameters may be ignored,
//! so some lines give one a value that must be refused.

use std::{
    io::{Read, Write},
    net::TcpStream,
};

use serde_json::{Value, json};

use super::{
    daemon::SEEN,
    names::{Names, assert_none_lost, recorded},
};
use crate::support::{Work, eventually, wire::get};

pub(super) const TOKEN: &str = "sesame";
const ROUTES: &str = "0.1.0/routes.txt";

struct Reply {
    status: String,
    content_type: String,
    body: String,
}

/// `request` is `METHOD target [body]`.
fn send(address: &str, token: &str, request: &str) -> Reply {
    let (method, rest) = request.split_once(' ').unwrap();
    let (target, body) = rest.split_once(' ').unwrap_or((rest, ""));
    let mut headers = format!("Host: {address}\r\nContent-Length: {}\r\n", body.len());
    if method == "POST" {
        headers += &format!("Authorization: Bearer {token}\r\n");
    }
    let (mut stream, mut reply) = (TcpStream::connect(address).unwrap(), Vec::new());
    stream.write_all(format!("{method} {target} HTTP/1.0\r\n{headers}\r\n{body}").as_bytes()).unwrap();
    stream.read_to_end(&mut reply).unwrap();

    let reply = String::from_utf8_lossy(&reply);
    let (head, body) = reply.split_once("\r\n\r\n").unwrap();
    let head = head.to_lowercase();
    let content_type = head.lines().find_map(|line| line.strip_prefix("content-type: ")?.split(';').next());
    Reply {
        status: head.split(' ').nth(1).unwrap().to_owned(),
        content_type: content_type.unwrap_or_default().to_owned(),
        body: body.to_owned(),
    }
}

/// Null if the route is lost, which the test of the routes then reports.
pub(super) fn json_of(address: &str, target: &str) -> Value {
    serde_json::from_str(&get(address, target).1).unwrap_or_default()
}

/// Makes every released request, with each `{name}` filled in. Gives those that are answered as they were, and the
/// fields of the replies.
pub(super) fn try_routes(address: &str, blanks: &[(&str, &str)]) -> (Names, Names) {
    let (mut routes, mut fields) = (Names::default(), Names::default());
    // Backwards, so that every POST comes first and shows in what is then read.
    for line in recorded(ROUTES).iter().rev() {
        let (request, _) = line.split_once(" -> ").unwrap();
        let filled = blanks.iter().fold(request.to_owned(), |text, (blank, value)| text.replace(blank, value));
        let Reply { status, content_type, body } = send(address, TOKEN, &filled);
        routes.add(format!("{request} -> {status}"));
        routes.add(format!("{request} -> {status} {content_type}"));

        let route = request.split([' ', '?']).take(2).collect::<Vec<_>>().join(" ");
        let source = if status == "200" { route } else { format!("{route} {status}") };
        if content_type.ends_with("xml") {
            fields.add_xml(&source, &body);
        } else if content_type.ends_with("json") && !source.ends_with("openapi.json") {
            fields.add_json_text(&source, &body);
        }
    }
    (routes, fields)
}

#[test]
fn every_route_answers_as_it_did() {
    SEEN.routes.assert_includes(ROUTES);
}

#[test]
fn every_reply_keeps_its_fields() {
    SEEN.replies.assert_includes("0.1.0/replies.txt");
}

/// Unknown fields of an incident are ignored, so each released one must be seen to make its difference.
#[test]
fn every_field_of_a_posted_incident_is_read() {
    let mut work = Work::with_small_network();
    let daemon = work.set("http.token", TOKEN).spawn(&["run"]);
    let address = daemon.http();
    eventually("GET /readyz", || (get(&address, "/readyz").0 == 200).then_some(()));

    let (start, end) = ("2024-01-02T10:30:00Z", "2024-01-02T12:30:00Z");
    let cases = [
        (json!({"easting": 205_000, "northing": 700_000}), "/incidents/0/start", json!(start)),
        (json!({"latitude": 56.17, "longitude": -4.417}), "/incidents/0/link", json!("c")),
        (json!({"grid_reference": "NN 250 001"}), "/incidents/0/link", json!("b")),
        // The A2 starts 100 m further on.
        (json!({"grid_reference": "NN 399 000", "road": "A2"}), "/incidents/0/road", json!("A2")),
        (json!({"grid_reference": "NN 251 001", "id": "log-1"}), "/incidents/0/id", json!("log-1")),
        (json!({"grid_reference": "NN 252 001", "end": end}), "/incidents/0/end", json!(end)),
        (json!({"grid_reference": "NN 253 001", "closed": true}), "/incidents/0/closed", json!(true)),
        (json!({"grid_reference": "NN 254 001", "hazard": "wind"}), "/incidents/0/hazard", json!("wind")),
        (json!({"grid_reference": "NN 255 001", "description": "black ice"}), "/incidents/0/hazard", json!("ice")),
        (json!({"grid_reference": "NN 256 001", "disruption": false}), "/ignored", json!(1)),
    ];
    let mut lost = Vec::new();
    for (mut incident, pointer, wanted) in cases {
        incident["start"] = start.into();
        let reply = send(&address, TOKEN, &format!("POST /api/v1/incidents {incident}")).body;
        if serde_json::from_str::<Value>(&reply).unwrap_or_default().pointer(pointer) != Some(&wanted) {
            lost.push(format!("{incident} gives {wanted} at {pointer}  ({reply})"));
        }
    }
    assert_none_lost("fields of POST /api/v1/incidents", &lost);
    assert_eq!(send(&address, "wrong", "POST /api/v1/incidents").status, "401");
}
