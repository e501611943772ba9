//! The configuration. `config/trunkwatch.toml` explains every key, and a test keeps it equal to these defaults.

mod declare;
mod error;
mod load;
mod secret;
mod series;
mod validate;

use std::{collections::BTreeMap, fmt::Display, net::SocketAddr, path::PathBuf, str::FromStr};

use chrono::{Duration, NaiveTime};
use serde::{Deserialize, Deserializer};

use self::declare::{SectionName, section, sections};
pub(crate) use self::{error::BadConfig, secret::Secret, series::Series};
use crate::{
    base::{
        time::{DateOrder, Hour, Time},
        units::M_PER_KM,
    },
    model::{
        hazards::{HazardKind, Hazards},
        levels::{Level, Rules},
        rain::{kriging::Method, windows::RainSettings},
    },
};

pub(crate) const ALERTMANAGER: &str = "alertmanager";

sections! {
    http: Http,
    mqtt: Mqtt,
    alertmanager: Push,
    webhooks: BTreeMap<String, Push>,
    database: Database,
    schedule: Schedule,
    sepa: Sepa,
    radar: Radar,
    weather: Weather,
    incidents: Incidents,
    rain: Rain,
    refit: Refit,
    alerts: Rules,
    retention: Retention,
}

section!(Http {
    listen: SocketAddr = ([127, 0, 0, 1], 9464).into(),
    token: Option<Secret> = None,
    token_file: Option<PathBuf> = None,
    /// By the name that each one's changes are recorded under.
    tokens: BTreeMap<String, Secret> = BTreeMap::new(),
    tokens_file: Option<PathBuf> = None,
    tiles_url: Option<Secret> = None,
    tiles_credit: String = String::new(),
});

section!(Push {
    url: Option<Secret> = None,
    url_file: Option<PathBuf> = None,
    token: Option<Secret> = None,
    token_file: Option<PathBuf> = None,
    least_level: Level = Level::Yellow,
    roads: Vec<String> = Vec::new(),
    timeout_seconds: u64 = 10,
});

section!(Mqtt {
    url: Option<Secret> = None,
    embedded_listen: SocketAddr = ([127, 0, 0, 1], 1883).into(),
    topic_prefix: String = "trunkwatch".into(),
    client_id: Option<String> = None,
    username: Option<String> = None,
    password: Option<Secret> = None,
    password_file: Option<PathBuf> = None,
    ca_file: Option<PathBuf> = None,
    client_cert_file: Option<PathBuf> = None,
    client_key_file: Option<PathBuf> = None,
});

section!(Database {
    url: Option<Secret> = None,
    url_file: Option<PathBuf> = None,
});

section!(Schedule { minute: u32 = 20, revise_every_minutes: u32 = 15, catch_up_hours: i64 = 72 });

section!(Sepa {
    enabled: bool = true,
    url: Secret = "https://timeseries.sepa.org.uk/KiWIS/KiWIS".into(),
    #[serde(deserialize_with = "parsed")]
    series: Series = Series::Hourly,
    reread_hours: i64 = 6,
    daily_credits: u32 = 500,
    timeout_seconds: u64 = 20,
    access_key: Option<Secret> = None,
    access_key_file: Option<PathBuf> = None,
    token_url: Option<Secret> = None,
});

section!(Radar {
    enabled: bool = true,
    url: Secret = "https://met-office-radar-obs-data.s3.eu-west-2.amazonaws.com".into(),
    directory: Option<PathBuf> = None,
    timeout_seconds: u64 = 20,
});

section!(Weather {
    enabled: bool = true,
    url: Secret = "https://api.open-meteo.com/v1/forecast".into(),
    model: String = "ukmo_seamless".into(),
    api_key: Option<Secret> = None,
    api_key_file: Option<PathBuf> = None,
    timeout_seconds: u64 = 20,
});

section!(Incidents {
    enabled: bool = true,
    url: Option<Secret> = None,
    username: Option<String> = None,
    password: Option<Secret> = None,
    password_file: Option<PathBuf> = None,
    poll_minutes: i64 = 5,
    timeout_seconds: u64 = 20,
    snap_m: f64 = 1000.0,
    date_order: Option<DateOrder> = None,
    columns: BTreeMap<String, String> = BTreeMap::new(),
});

section!(Refit {
    enabled: bool = true,
    #[serde(deserialize_with = "parsed")]
    time: NaiveTime = NaiveTime::MIN + Duration::hours(2) + Duration::minutes(40),
    min_incidents: usize = 30,
    draws: usize = 100,
    response_rate: f64 = 1.0,
    seed: u64 = 1,
});

section!(Rain {
    #[serde(deserialize_with = "parsed")]
    method: Method = Method::Merged,
    gauge_reach_km: f64 = 60.0,
});

section!(Retention { radar_hours: i64 = 168 });

impl Http {
    pub(crate) fn allows_changes(&self) -> bool {
        self.token.is_some() || !self.tokens.is_empty()
    }
}

impl Config {
    /// Alertmanager's and each webhook's, by the names of their sections.
    pub(crate) fn pushes(&self) -> impl Iterator<Item = (String, &Push)> {
        let webhooks = self.webhooks.iter().map(|(name, push)| (format!("webhooks.{name}"), push));
        [(ALERTMANAGER.to_owned(), &self.alertmanager)].into_iter().chain(webhooks)
    }
}

impl Schedule {
    /// When an hour's readings should have come, and it is assessed.
    pub(crate) fn due(&self, hour: Hour) -> Time {
        hour.end() + Duration::minutes(self.minute.into())
    }
}

impl Rain {
    pub(crate) fn settings(&self) -> RainSettings {
        RainSettings { method: self.method, gauge_reach_m: self.gauge_reach_km * M_PER_KM, keep_weights: false }
    }
}

/// Reads a setting that is written as text.
fn parsed<'de, D: Deserializer<'de>, T: FromStr<Err: Display>>(deserializer: D) -> Result<T, D::Error> {
    String::deserialize(deserializer)?.parse().map_err(serde::de::Error::custom)
}
