//! SEPA's rain gauges, through its KiWIS time series service.

pub(crate) mod past;
pub(crate) mod replies;

use std::time::{Duration, Instant};

use chrono::NaiveDate;
use reqwest::{
    StatusCode, Url,
    header::{AUTHORIZATION, HeaderValue},
};
use serde::{Deserialize, Serialize};

use self::replies::Values;
use super::{
    http::{FeedError, Fetcher, fetch, json},
    totals::QUARTER_HOUR_S,
};
use crate::{
    base::{
        time::{Hour, Time, rfc3339},
        units::SECONDS_PER_HOUR,
    },
    config,
    config::Series,
    model::rain::observations::Station,
};

const TOKEN_PATH: &str = "/KiWebPortal/rest/auth/oidcServer/token";
const VALUES_PER_CREDIT: usize = 1000;
/// The cost of the list of gauges, and of a reply that cannot be read.
pub(crate) const LEAST_CREDITS: u32 = 1;
/// The life of a token that comes without one.
const USUAL_TOKEN_LIFE_S: u32 = 86_400;
/// A token is given up after this share of its life, so that it does not lapse on the way.
const TOKEN_LIFE_USED: f64 = 0.9;

/// The name under which [`Credits`] are stored.
pub(crate) const CREDITS: &str = "sepa_credits";

/// The credits used today. It is stored, so that a restart does not forget them.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Credits {
    pub day: NaiveDate,
    pub spent: u32,
}

fn credits_for(values: usize) -> u32 {
    (values.div_ceil(VALUES_PER_CREDIT) as u32).max(LEAST_CREDITS)
}

struct Token {
    bearer: String,
    expiry: Instant,
}

pub(crate) struct Sepa {
    config: config::Sepa,
    fetcher: Fetcher,
    token: Option<Token>,
    pub credits: Credits,
}

impl Sepa {
    pub(crate) fn new(config: &config::Sepa) -> anyhow::Result<Self> {
        Ok(Self {
            fetcher: Fetcher::new(&config.url, config.timeout_seconds)?,
            config: config.clone(),
            token: None,
            credits: Credits::default(),
        })
    }

    fn step_s(&self) -> i64 {
        match self.config.series {
            Series::Hourly => SECONDS_PER_HOUR,
            Series::QuarterHourly => QUARTER_HOUR_S,
        }
    }

    pub(crate) fn values_per_hour(&self, stations: usize) -> usize {
        stations * (SECONDS_PER_HOUR / self.step_s()) as usize
    }

    /// The most that this many hours of every gauge can cost.
    pub(crate) fn cost(&self, stations: usize, hours: i64) -> u32 {
        credits_for(self.values_per_hour(stations) * hours as usize)
    }

    pub(crate) fn credits_left(&mut self, now: Time) -> u32 {
        if self.credits.day != now.date_naive() {
            self.credits = Credits { day: now.date_naive(), spent: 0 };
        }
        self.config.daily_credits.saturating_sub(self.credits.spent)
    }

    pub(crate) async fn stations(&mut self, now: Time) -> Result<Vec<Station>, FeedError> {
        let fields = "station_no,station_name,station_latitude,station_longitude";
        let query = [("request", "getTimeseriesList"), ("ts_path", "1/*/RE/15m.Total"), ("returnfields", fields)];
        let body = self.ask(now, LEAST_CREDITS, &query).await?;
        self.credits.spent += LEAST_CREDITS;
        replies::stations(&body)
    }

    /// Every gauge's totals for the hours `first` to `last`, in one request.
    pub(crate) async fn values(
        &mut self,
        now: Time,
        stations: &[Station],
        first: Hour,
        last: Hour,
    ) -> Result<Values, FeedError> {
        // A total is stamped with its end.
        let from = rfc3339(first.start() + chrono::Duration::seconds(self.step_s()));
        let to = rfc3339(last.end());
        let path = format!("1/*/RE/{}", self.config.series.name());
        let query = [
            ("request", "getTimeseriesValues"),
            ("ts_path", &path),
            ("from", &from),
            ("to", &to),
            ("returnfields", "Timestamp,Value,Quality Code"),
            ("metadata", "true"),
            ("md_returnfields", "station_no,ts_unitsymbol"),
        ];
        let body = self.ask(now, self.cost(stations.len(), last - first + 1), &query).await?;
        let mut values = replies::values(&body, stations, self.step_s());
        self.credits.spent += values.as_ref().map_or(LEAST_CREDITS, |values| credits_for(values.count));
        if let Ok(values) = &mut values {
            values.hours.retain(|hour, _| *hour <= last);
        }
        values
    }

    async fn ask(&mut self, now: Time, cost: u32, query: &[(&str, &str)]) -> Result<Vec<u8>, FeedError> {
        if cost > self.credits_left(now) {
            return Err(FeedError::Reply(format!(
                "today's budget of {} credits is spent (sepa.daily_credits)",
                self.config.daily_credits
            )));
        }
        let common = [("service", "kisters"), ("type", "queryServices"), ("datasource", "0"), ("format", "json")];
        let mut url = self.fetcher.url.clone();
        url.query_pairs_mut().extend_pairs(common.iter().chain(query));
        // The service is known to take %20 for a space; whether it takes a plus sign is not known.
        url.set_query(url.query().map(|query| query.replace('+', "%20")).as_deref());
        let had_token = self.token.is_some();
        match self.authorised(url.clone()).await {
            Err(FeedError::Status(StatusCode::UNAUTHORIZED | StatusCode::FORBIDDEN)) if had_token => {
                self.authorised(url).await
            }
            outcome => outcome,
        }
    }

    async fn authorised(&mut self, url: Url) -> Result<Vec<u8>, FeedError> {
        let request = self.fetcher.client.get(url);
        let Some(key) = &self.config.access_key else {
            return fetch(request).await;
        };
        let token = match self.token.take().filter(|token| Instant::now() < token.expiry) {
            Some(token) => token,
            None => self
                .new_token(key.expose())
                .await
                .map_err(|error| FeedError::Reply(format!("no token was given for the access key: {error}")))?,
        };
        let body = fetch(request.bearer_auth(&token.bearer)).await?;
        // A token that has lapsed is answered with plain text, so it is kept only while it brings data.
        self.token = body.trim_ascii_start().starts_with(b"[").then_some(token);
        Ok(body)
    }

    async fn new_token(&self, key: &str) -> Result<Token, FeedError> {
        #[derive(Deserialize)]
        struct Grant {
            access_token: String,
            expires_in: Option<u32>,
        }
        let unusable = |what: &str| FeedError::Reply(format!("{what} cannot be used"));
        let address = self.config.token_url.as_ref().map_or(TOKEN_PATH, |url| url.expose());
        let url = self.fetcher.url.join(address).map_err(|_| unusable("sepa.token_url"))?;
        let mut basic = HeaderValue::from_str(&format!("Basic {key}")).map_err(|_| unusable("sepa.access_key"))?;
        basic.set_sensitive(true);
        let form = [("grant_type", "client_credentials")];
        let request = self.fetcher.client.post(url).header(AUTHORIZATION, basic).form(&form);
        let grant: Grant = json(&fetch(request).await?)?;
        let life = Duration::from_secs(grant.expires_in.unwrap_or(USUAL_TOKEN_LIFE_S).into());
        Ok(Token { bearer: grant.access_token, expiry: Instant::now() + life.mul_f64(TOKEN_LIFE_USED) })
    }
}
