//! The files that describe the daemon to other tools: Prometheus's rules, Grafana's dashboards and the OpenAPI file.

use std::{
    collections::BTreeSet,
    fs::{self, File},
    path::{Path, PathBuf},
    process::{Command, Stdio},
};

use chrono::{DateTime, Duration, Utc};
use serde_json::{Map, Value, json};

use crate::support::{
    Running, Work, eventually,
    feeds::this_hour,
    list,
    servers::Prometheus,
    stamp, text,
    wire::{Mock, get, get_json, request},
};

fn source(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

fn source_json(path: &str) -> Value {
    serde_json::from_slice(&fs::read(source(path)).unwrap()).unwrap()
}

fn object(value: &Value) -> &Map<String, Value> {
    value.as_object().unwrap_or_else(|| panic!("not an object: {value}"))
}

/// The demo and its address. It has had a refit, and stands at an hour with alerts, a closure and places that may be
/// cut off.
fn storm(work: &Work) -> (Running, String) {
    let now = this_hour();
    let (first, last) = (stamp(now), stamp(now + Duration::hours(9)));
    let demo = ["demo", "--keep", "data", "--start", first.as_str(), "--seconds-per-hour", "0", "--hours"];
    work.ok(&[&demo[..], &["1", "--exit"]].concat());
    work.ok(&["refit"]);
    let alertmanager = Mock::new(|_| (200, Vec::new()));
    let config = work.write("outputs.toml", format!("alertmanager.url = '{}'", alertmanager.url));
    let running = work.spawn(&[&demo[..], &["10", "--config", &config]].concat());
    let http = running.http();
    eventually("the storm", || (get_json(&http, "/api/v1/alerts")["hour"] == last).then_some(()));
    let closure = json!({"id": "desk-17", "live": true, "latitude": 56.302, "longitude": -4.722, "closed": true});
    assert_eq!(request(&http, "POST /api/v1/incidents", "Authorization: Bearer demo\r\n", &closure.to_string()).0, 200);
    (running, http)
}

#[track_caller]
fn promtool(args: &[&str], input: Stdio) {
    let mut command = Command::new("promtool");
    let output = command.args(args).current_dir(source("config/prometheus")).stdin(input).output().unwrap();
    let said = [output.stdout, output.stderr].concat();
    assert!(output.status.success(), "promtool {args:?}: {}", String::from_utf8_lossy(&said));
}

#[test]
#[ignore = "needs promtool"]
fn promtool_passes_the_configuration_and_the_tests_of_the_rules() {
    promtool(&["check", "config", "prometheus.yml"], Stdio::null());
    promtool(&["test", "rules", "rules_test.yml"], Stdio::null());
}

#[test]
#[ignore = "needs promtool"]
fn promtool_passes_the_metrics_and_the_rules_and_the_manual_name_the_same_ones() {
    let work = Work::new();
    let (_demo, http) = storm(&work);
    let metrics = get(&http, "/metrics").1;
    promtool(&["check", "metrics"], File::open(work.write("metrics.txt", &metrics)).unwrap().into());

    let served: BTreeSet<&str> =
        metrics.lines().filter_map(|line| line.strip_prefix("# TYPE trunkwatch_")?.split(' ').next()).collect();
    let rules = fs::read_to_string(source("config/prometheus/rules.yml")).unwrap();
    for rest in rules.split("trunkwatch_").skip(1) {
        let name = rest.split(|letter: char| !letter.is_ascii_lowercase() && letter != '_').next().unwrap();
        assert!(served.contains(name), "a rule uses {name}, which is not served");
    }
    let manual = fs::read_to_string(source("docs/monitoring.md")).unwrap();
    for name in served {
        assert!(manual.contains(&format!("`{name}`")), "docs/monitoring.md lacks {name}");
    }
}

#[test]
#[ignore = "needs Prometheus"]
fn every_query_of_every_panel_has_data_and_a_dead_daemon_is_no_all_clear() {
    let work = Work::new();
    let (demo, http) = storm(&work);
    let prometheus = Prometheus::scraping(&work, &http);
    let queries = |panel: &Value| -> Vec<String> {
        list(&panel["targets"]).iter().map(|target| text(&target["expr"]).replace("$instance", &http)).collect()
    };
    let [risk, health] = ["risk", "health"].map(|name| source_json(&format!("config/grafana/dashboards/{name}.json")));
    let all: Vec<String> = list(&risk["panels"]).iter().chain(list(&health["panels"])).flat_map(&queries).collect();
    prometheus.query("trunkwatch_link_info");
    for query in &all {
        prometheus.query(query);
    }
    println!("measured: all {} queries of the dashboards have data", all.len());

    // The first panel is the banner, on which 0 is current and 3 is down. On the map 1.5 is unknown.
    let panels = list(&risk["panels"]);
    let banner = queries(&panels[0]).remove(0);
    let map = queries(panels.iter().find(|panel| panel["type"] == "geomap").unwrap()).remove(0);
    prometheus.query(&format!("({banner}) == 0"));
    let links = prometheus.query(&format!("({map}) != 1.5")).len();
    drop(demo);
    prometheus.query(&format!("({banner}) == 3"));
    assert_eq!(prometheus.query(&format!("({map}) == 1.5")).len(), links);
}

/// Follows a `$ref`, and joins the parts of an `allOf` into one object.
fn resolved(api: &Value, schema: &Value) -> Value {
    if let Some(reference) = schema["$ref"].as_str() {
        return resolved(api, api.pointer(&reference[1..]).unwrap_or_else(|| panic!("{reference} leads nowhere")));
    }
    let Some(parts) = schema["allOf"].as_array() else { return schema.clone() };
    let parts: Vec<Value> = parts.iter().map(|part| resolved(api, part)).collect();
    let properties: Map<String, Value> = parts.iter().flat_map(|part| object(&part["properties"]).clone()).collect();
    json!({"type": "object", "properties": properties})
}

/// Stricter than JSON Schema: a field that is not described is a fault, as is one that is promised and missing.
fn check(api: &Value, schema: &Value, value: &Value, at: &str) {
    let schema = resolved(api, schema);
    // The only choice in a reply is between something and null.
    if let Some(choices) = schema["oneOf"].as_array() {
        return check(api, &choices[usize::from(value.is_null())], value, at);
    }
    let is = |kind: &Value| match text(kind) {
        "null" => value.is_null(),
        "boolean" => value.is_boolean(),
        "integer" => value.is_i64() || value.is_u64(),
        "number" => value.is_number(),
        "string" => value.is_string(),
        "array" => value.is_array(),
        _ => value.is_object(),
    };
    let kinds = schema["type"].as_array().cloned().unwrap_or_else(|| vec![schema["type"].clone()]);
    assert!(kinds.iter().any(is), "{at} is {value}, and not {}", schema["type"]);
    assert!(schema["enum"].as_array().is_none_or(|allowed| allowed.contains(value)), "{at} cannot be {value}");
    for item in value.as_array().into_iter().flatten() {
        check(api, &schema["items"], item, &format!("{at}[]"));
    }
    if let (Some(fields), Some(described)) = (value.as_object(), schema["properties"].as_object()) {
        for (name, field) in fields {
            let schema = described.get(name).unwrap_or_else(|| panic!("{at}.{name} is not described"));
            check(api, schema, field, &format!("{at}.{name}"));
        }
        // The demo has every input, so even the optional fields must be there.
        for name in described.keys() {
            assert!(fields.contains_key(name), "{at}.{name} is described, but is not in the reply");
        }
    }
}

#[test]
fn every_route_in_the_openapi_file_answers_as_it_is_described() {
    let work = Work::new();
    let (_demo, http) = storm(&work);
    let api = get_json(&http, "/api/v1/openapi.json");
    let state = get_json(&http, "/web/state");
    let alert = text(&state["latest"]["alerts"][0]["id"]);
    let now: DateTime<Utc> = text(&state["now"]).parse().unwrap();

    for (template, methods) in object(&api["paths"]) {
        for (method, operation) in object(methods) {
            let mut path = template.replace("{id}", alert).replace("{event}", &format!("{alert}.1"));
            for parameter in operation["parameters"].as_array().into_iter().flatten() {
                let (Some(name), Some(example)) = (parameter["name"].as_str(), parameter["example"].as_str()) else {
                    continue;
                };
                path = match text(&parameter["in"]) {
                    "path" => path.replace(&format!("{{{name}}}"), example),
                    _ => format!("{path}{}{name}={example}", if path.contains('?') { '&' } else { '?' }),
                };
            }
            let mut example = operation["requestBody"]["content"]["application/json"]["example"].clone();
            if let Some(until) = example.get_mut("until") {
                *until = stamp(now + Duration::hours(1)).into();
            }
            let body = if example.is_null() { String::new() } else { example.to_string() };
            let line = format!("{} {path}", method.to_uppercase());
            if operation["security"].is_array() {
                assert_eq!(request(&http, &line, "", "").0, 401, "{line} without the token");
            }
            let (status, reply) = request(&http, &line, "Authorization: Bearer demo\r\n", &body);
            assert_eq!(status, 200, "{line}: {reply}");
            for (kind, content) in object(&operation["responses"]["200"]["content"]) {
                if kind.ends_with("json") {
                    check(&api, &content["schema"], &serde_json::from_str::<Value>(&reply).unwrap(), template);
                }
            }
        }
    }
}
