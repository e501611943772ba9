//! What the types alone cannot refuse.

use std::{collections::BTreeSet, fmt::Display, ops::RangeInclusive};

use reqwest::Url;

use super::{ALERTMANAGER, Config, Push, Secret, error::Invalid};
use crate::{
    base::units::HOURS_PER_DAY,
    model::{incidents::known_field, levels::Level, rain::kriging::Method},
};

const WEB: &[&str] = &["https", "http"];
const TIMEOUT_SECONDS: RangeInclusive<u64> = 1..=120;
/// Radar must be kept at least this much longer than the longest catching up.
const RADAR_BEYOND_CATCH_UP_H: i64 = 3 * HOURS_PER_DAY;
const LONGEST_TOPIC_PREFIX_BYTES: usize = 200;
/// The thresholds of alerts are probabilities.
const CERTAINTY: f64 = 1.0;

fn require(holds: bool, otherwise: Invalid) -> Result<(), Invalid> {
    if holds { Ok(()) } else { Err(otherwise) }
}

fn within<T: PartialOrd + Display>(key: &str, value: T, range: RangeInclusive<T>) -> Result<(), Invalid> {
    if range.contains(&value) {
        return Ok(());
    }
    Err(Invalid::OutOfRange {
        key: key.into(),
        value: value.to_string(),
        least: range.start().to_string(),
        most: range.end().to_string(),
    })
}

fn address(key: &str, url: Option<&Secret>, schemes: &'static [&'static str]) -> Result<(), Invalid> {
    let Some(url) = url else { return Ok(()) };
    let is_sound = Url::parse(url.expose()).is_ok_and(|url| {
        // PostgreSQL can be reached through a socket, with no host.
        let has_place = url.has_host() || url.scheme().starts_with("postgres");
        schemes.contains(&url.scheme()) && has_place
    });
    require(is_sound, Invalid::Address { key: key.into(), schemes })
}

/// One level of a topic, which is neither a wildcard nor among the broker's own.
fn is_plain_level(level: &str) -> bool {
    !level.is_empty() && !level.starts_with('$') && !level.contains(|c: char| c.is_control() || "+#".contains(c))
}

impl Config {
    pub(super) fn validate(&self) -> Result<(), Invalid> {
        self.validate_addresses()?;
        self.validate_schedule()?;
        self.validate_rain()?;
        self.validate_learning()?;
        self.validate_hazards()?;
        self.validate_mqtt()?;
        self.validate_http()?;
        self.validate_pushes()?;
        self.validate_alerts()
    }

    fn validate_addresses(&self) -> Result<(), Invalid> {
        address("sepa.url", Some(&self.sepa.url), WEB)?;
        address("sepa.token_url", self.sepa.token_url.as_ref(), WEB)?;
        address("radar.url", Some(&self.radar.url), WEB)?;
        address("weather.url", Some(&self.weather.url), WEB)?;
        address("incidents.url", self.incidents.url.as_ref(), WEB)?;
        address("mqtt.url", self.mqtt.url.as_ref(), &["mqtt", "mqtts"])?;
        address("database.url", self.database.url.as_ref(), &["postgres", "postgresql"])
    }

    fn validate_schedule(&self) -> Result<(), Invalid> {
        within("schedule.minute", self.schedule.minute, 0..=59)?;
        within("schedule.revise_every_minutes", self.schedule.revise_every_minutes, 1..=60)?;
        within("schedule.catch_up_hours", self.schedule.catch_up_hours, 25..=168)
    }

    fn validate_rain(&self) -> Result<(), Invalid> {
        within("sepa.reread_hours", self.sepa.reread_hours, 1..=24)?;
        within("sepa.timeout_seconds", self.sepa.timeout_seconds, TIMEOUT_SECONDS)?;
        within("radar.timeout_seconds", self.radar.timeout_seconds, TIMEOUT_SECONDS)?;
        within("rain.gauge_reach_km", self.rain.gauge_reach_km, 1.0..=1000.0)?;
        let least_kept_h = self.schedule.catch_up_hours + RADAR_BEYOND_CATCH_UP_H;
        within("retention.radar_hours", self.retention.radar_hours, least_kept_h..=1_000_000)?;
        require(self.rain.method != Method::DriftAltitude, Invalid::DriftAltitude)
    }

    fn validate_learning(&self) -> Result<(), Invalid> {
        within("incidents.poll_minutes", self.incidents.poll_minutes, 1..=30)?;
        within("incidents.timeout_seconds", self.incidents.timeout_seconds, TIMEOUT_SECONDS)?;
        within("incidents.snap_m", self.incidents.snap_m, 1.0..=20_000.0)?;
        within("refit.min_incidents", self.refit.min_incidents, 10..=1_000_000)?;
        within("refit.draws", self.refit.draws, 2..=10_000)?;
        within("refit.response_rate", self.refit.response_rate, 0.01..=1.0)?;
        self.incidents.columns.keys().try_for_each(|field| known_field(field)).map_err(Invalid::IncidentColumn)
    }

    fn validate_hazards(&self) -> Result<(), Invalid> {
        within("weather.timeout_seconds", self.weather.timeout_seconds, TIMEOUT_SECONDS)?;
        for (kind, hazard) in self.hazards.each() {
            hazard.validate().map_err(|setting| Invalid::Hazard { kind, setting })?;
        }
        Ok(())
    }

    fn validate_mqtt(&self) -> Result<(), Invalid> {
        let mqtt = &self.mqtt;
        require(mqtt.topic_prefix.len() <= LONGEST_TOPIC_PREFIX_BYTES, Invalid::TopicPrefix)?;
        require(mqtt.topic_prefix.split('/').all(is_plain_level), Invalid::TopicPrefix)?;
        require(mqtt.client_id.as_deref().is_none_or(|id| !id.is_empty() && id == id.trim()), Invalid::ClientId)?;
        require(mqtt.embedded_listen.ip().is_loopback(), Invalid::BrokerExposed)?;
        require(mqtt.client_cert_file.is_some() == mqtt.client_key_file.is_some(), Invalid::CertificateWithoutKey)?;
        let is_encrypted = mqtt.url.as_ref().is_some_and(|url| url.origin().starts_with("mqtts:"));
        let has_certificates = mqtt.ca_file.is_some() || mqtt.client_cert_file.is_some();
        require(is_encrypted || !has_certificates, Invalid::CertificatesWithoutTls)?;
        require(mqtt.url.is_some() || cfg!(feature = "embedded-broker"), Invalid::NoBroker)
    }

    fn validate_http(&self) -> Result<(), Invalid> {
        let http = &self.http;
        let tokens: Vec<&str> = http.tokens.values().chain(&http.token).map(Secret::expose).collect();
        let is_tidy = |text: &str| !text.is_empty() && text == text.trim();
        let is_sound = |(name, token): (&String, &Secret)| is_tidy(name) && is_tidy(token.expose());
        let are_distinct = tokens.iter().collect::<BTreeSet<_>>().len() == tokens.len();
        require(are_distinct && http.tokens.iter().all(is_sound), Invalid::NamedTokens)?;

        address("http.tiles_url", http.tiles_url.as_ref(), WEB)?;
        let is_template = |url: &Secret| {
            ["{z}", "{x}", "{y}"].iter().all(|part| url.expose().contains(part)) && !url.origin().contains('{')
        };
        require(http.tiles_url.as_ref().is_none_or(is_template), Invalid::TileTemplate)
    }

    fn validate_pushes(&self) -> Result<(), Invalid> {
        let is_name =
            |name: &String| !name.is_empty() && name.chars().all(|c| c.is_ascii_alphanumeric() || "-_".contains(c));
        require(self.webhooks.keys().all(is_name), Invalid::WebhookName)?;
        for (section, push) in self.pushes() {
            let is_off = section == ALERTMANAGER && *push == Push::default();
            require(is_off || push.url.is_some(), Invalid::NoAddress { section: section.clone() })?;
            address(&format!("{section}.url"), push.url.as_ref(), WEB)?;
            within(&format!("{section}.timeout_seconds"), push.timeout_seconds, TIMEOUT_SECONDS)?;
            let fits_a_header = |token: &Secret| token.expose().chars().all(|c| c.is_ascii_graphic());
            require(push.token.as_ref().is_none_or(fits_a_header), Invalid::BearerToken { section: section.clone() })?;
            require(push.least_level > Level::None, Invalid::LeastLevel { section })?;
        }
        Ok(())
    }

    fn validate_alerts(&self) -> Result<(), Invalid> {
        let rules = &self.alerts;
        within("alerts.clear_share", rules.clear_share, 0.01..=1.0)?;
        within("alerts.hold_hours", rules.hold_hours, 0..=48)?;
        within("alerts.remind_after_minutes", rules.remind_after_minutes, 1..=1440)?;
        let is_forbidden = |c: char| c.is_whitespace() || ",<&".contains(c);
        require(!rules.sender.is_empty() && !rules.sender.contains(is_forbidden), Invalid::Sender)?;
        require(rules.general().are_ordered(CERTAINTY), Invalid::Thresholds { key: "alerts".into() })?;
        require(rules.stretch.are_ordered(CERTAINTY), Invalid::Thresholds { key: "alerts.stretch".into() })?;
        require(rules.network.are_ordered(CERTAINTY), Invalid::Thresholds { key: "alerts.network".into() })?;
        for (road, own) in &rules.roads {
            require(own.are_ordered(CERTAINTY), Invalid::Thresholds { key: format!("alerts.roads.{road}") })?;
        }
        Ok(())
    }
}
