//! What the types alone cannot refuse.

use std::{fmt::Display, ops::RangeInclusive};

use reqwest::Url;

use super::{Config, Secret};
use crate::model::{incidents::known_field, rain::kriging::Method};

fn require(holds: bool, otherwise: impl Into<String>) -> Result<(), String> {
    if holds { Ok(()) } else { Err(otherwise.into()) }
}

fn within<T: PartialOrd + Display>(key: &str, value: T, range: RangeInclusive<T>) -> Result<(), String> {
    require(range.contains(&value), format!("{key} is {value}, and must be from {} to {}", range.start(), range.end()))
}

fn address(key: &str, url: Option<&Secret>, schemes: &[&str]) -> Result<(), String> {
    let sound = |url: &Secret| {
        Url::parse(url.expose()).is_ok_and(|url| {
            schemes.contains(&url.scheme()) && (url.has_host() || url.scheme().starts_with("postgres"))
        })
    };
    require(url.is_none_or(sound), format!("{key} must be an address that starts {}://", schemes.join(":// or ")))
}

impl Config {
    pub(super) fn validate(&self) -> Result<(), String> {
        const WEB: &[&str] = &["https", "http"];
        address("sepa.url", Some(&self.sepa.url), WEB)?;
        address("sepa.token_url", self.sepa.token_url.as_ref(), WEB)?;
        address("radar.url", Some(&self.radar.url), WEB)?;
        address("weather.url", Some(&self.weather.url), WEB)?;
        address("incidents.url", self.incidents.url.as_ref(), WEB)?;
        address("mqtt.url", self.mqtt.url.as_ref(), &["mqtt", "mqtts"])?;
        address("database.url", self.database.url.as_ref(), &["postgres", "postgresql"])?;

        within("schedule.minute", self.schedule.minute, 0..=59)?;
        within("schedule.revise_every_minutes", self.schedule.revise_every_minutes, 1..=60)?;
        within("schedule.catch_up_hours", self.schedule.catch_up_hours, 25..=168)?;
        within("sepa.reread_hours", self.sepa.reread_hours, 1..=24)?;
        within("sepa.timeout_seconds", self.sepa.timeout_seconds, 1..=120)?;
        within("radar.timeout_seconds", self.radar.timeout_seconds, 1..=120)?;
        within("rain.gauge_reach_km", self.rain.gauge_reach_km, 1.0..=1000.0)?;
        within("retention.radar_hours", self.retention.radar_hours, self.schedule.catch_up_hours + 72..=1_000_000)?;
        require(
            ["Hour.Total", "15m.Total"].contains(&self.sepa.series.as_str()),
            "sepa.series must be \"Hour.Total\" or \"15m.Total\"",
        )?;
        require(
            self.rain.method != Method::DriftAltitude,
            "rain.method cannot be drift-altitude: the roads have no heights",
        )?;
        self.validate_learning()?;
        within("weather.timeout_seconds", self.weather.timeout_seconds, 1..=120)?;
        for (kind, hazard) in self.hazards.each() {
            hazard.validate().map_err(|bad| format!("{}.{bad}", kind.name()))?;
        }
        self.validate_mqtt()?;
        self.validate_alerts()
    }

    fn validate_learning(&self) -> Result<(), String> {
        within("incidents.poll_minutes", self.incidents.poll_minutes, 1..=30)?;
        within("incidents.timeout_seconds", self.incidents.timeout_seconds, 1..=120)?;
        within("incidents.snap_m", self.incidents.snap_m, 1.0..=20_000.0)?;
        within("refit.min_incidents", self.refit.min_incidents, 10..=1_000_000)?;
        within("refit.draws", self.refit.draws, 2..=10_000)?;
        within("refit.response_rate", self.refit.response_rate, 0.01..=1.0)?;
        let mut fields = self.incidents.columns.keys();
        fields.try_for_each(|field| known_field(field).map_err(|why| format!("incidents.columns: {why}")))
    }

    fn validate_mqtt(&self) -> Result<(), String> {
        let mqtt = &self.mqtt;
        let plain = |level: &str| {
            !level.is_empty()
                && !level.starts_with('$')
                && !level.contains(|c: char| c.is_control() || "+#".contains(c))
        };
        require(
            mqtt.topic_prefix.len() <= 200 && mqtt.topic_prefix.split('/').all(plain),
            "mqtt.topic_prefix must be words joined by /, without + or #",
        )?;
        require(
            mqtt.client_id.as_deref().is_none_or(|id| !id.trim().is_empty() && id == id.trim()),
            "mqtt.client_id is empty or has spaces round it",
        )?;
        require(
            mqtt.embedded_listen.ip().is_loopback(),
            "mqtt.embedded_listen must be on loopback, as that broker has no passwords; set mqtt.url to use another",
        )?;
        require(
            mqtt.client_cert_file.is_some() == mqtt.client_key_file.is_some(),
            "mqtt.client_cert_file and mqtt.client_key_file go together",
        )?;
        let encrypted = mqtt.url.as_ref().is_some_and(|url| url.origin().starts_with("mqtts:"));
        require(
            encrypted || mqtt.ca_file.is_none() && mqtt.client_cert_file.is_none(),
            "certificates are set, but mqtt.url does not start mqtts://",
        )?;
        require(
            mqtt.url.is_some() || cfg!(feature = "embedded-broker"),
            "this build has no embedded broker, so mqtt.url must be set",
        )
    }

    fn validate_alerts(&self) -> Result<(), String> {
        let rules = &self.alerts;
        within("alerts.clear_share", rules.clear_share, 0.01..=1.0)?;
        within("alerts.hold_hours", rules.hold_hours, 0..=48)?;
        let plain =
            !rules.sender.is_empty() && !rules.sender.contains(|c: char| c.is_whitespace() || ",<&".contains(c));
        require(plain, "alerts.sender cannot be empty, or hold a space, a comma, < or &")?;
        let roads = rules.roads.iter().map(|(road, own)| (format!("alerts.roads.{road}"), *own));
        [("alerts".to_owned(), rules.general()), ("alerts.network".to_owned(), rules.network)]
            .into_iter()
            .chain(roads)
            .try_for_each(|(key, set)| {
                require(
                    set.are_ordered(1.0),
                    format!("{key}: yellow, amber and red must rise from above 0 to at most 1"),
                )
            })
    }
}
