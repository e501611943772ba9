//! Fetching from feeds: gzip, time-outs, a size limit, retries, and errors that are safe to show.

use std::time::Duration;

use reqwest::{Client, RequestBuilder, StatusCode, Url, header::RETRY_AFTER, redirect::Policy};

use crate::{base::limits, config::Secret};

const RETRY_WAITS: [Duration; 2] = [Duration::from_millis(300), Duration::from_millis(1200)];

/// Why a feed gave nothing. No message holds an address, a key or the server's own words, which can repeat them.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub(crate) enum FeedError {
    #[error("no full answer came in time")]
    TimedOut,
    #[error("the connection failed ({0})")]
    Connection(String),
    #[error("the server answered {0}")]
    Status(StatusCode),
    #[error("the server says that its limit on requests is reached")]
    Limited { retry_after: Option<Duration> },
    /// A refusal that a request for fewer values would escape.
    #[error("the server refused the request ({code})")]
    TooManyValues { code: String },
    #[error("{0}")]
    Reply(String),
}

pub(crate) struct Fetcher {
    pub client: Client,
    pub url: Url,
}

impl Fetcher {
    pub(crate) fn new(url: &Secret, timeout_seconds: u64) -> anyhow::Result<Self> {
        Self::with_redirects(url, timeout_seconds, Policy::default())
    }

    /// A POST that is redirected becomes a GET, which loses its body and may still be answered with success.
    pub(crate) fn for_posting(url: &Secret, timeout_seconds: u64) -> anyhow::Result<Self> {
        Self::with_redirects(url, timeout_seconds, Policy::none())
    }

    fn with_redirects(url: &Secret, timeout_seconds: u64, redirects: Policy) -> anyhow::Result<Self> {
        let url = Url::parse(url.expose())?;
        let mut builder = Client::builder()
            .redirect(redirects)
            .user_agent(concat!("trunkwatch/", env!("CARGO_PKG_VERSION")))
            .timeout(Duration::from_secs(timeout_seconds));
        if url.host_str().is_some_and(|host| host == "localhost" || host == "[::1]" || host.starts_with("127.")) {
            builder = builder.no_proxy();
            if url.scheme() == "http" {
                // The demo must run on a machine that has no certificates installed.
                builder = builder.tls_certs_only([]);
            }
        }
        Ok(Self { client: builder.build()?, url })
    }

    pub(crate) fn get(&self) -> RequestBuilder {
        self.client.get(self.url.clone())
    }

    /// A request for a path under its address.
    pub(super) fn get_under(&self, path: &str) -> RequestBuilder {
        let mut url = self.url.clone();
        url.set_path(&format!("{}/{path}", self.url.path().trim_end_matches('/')));
        self.client.get(url)
    }
}

/// The body of a successful reply. A broken connection or a fault of the server's is tried again, twice.
pub(crate) async fn fetch(request: RequestBuilder) -> Result<Vec<u8>, FeedError> {
    for wait in RETRY_WAITS {
        let Some(attempt) = request.try_clone() else {
            return Err(FeedError::Reply("the request cannot be made from the configured values".into()));
        };
        match fetch_once(attempt, limits::REPLY_BYTES).await {
            Err(FeedError::Connection(_)) => {}
            Err(FeedError::Status(status)) if status.is_server_error() => {}
            settled => return settled,
        }
        tokio::time::sleep(wait).await;
    }
    fetch_once(request, limits::REPLY_BYTES).await
}

pub(crate) async fn fetch_once(request: RequestBuilder, most_bytes: u64) -> Result<Vec<u8>, FeedError> {
    let mut response = request.send().await?;
    if response.status() == StatusCode::TOO_MANY_REQUESTS {
        let seconds = response.headers().get(RETRY_AFTER).and_then(|value| value.to_str().ok()?.parse().ok());
        return Err(FeedError::Limited { retry_after: seconds.map(Duration::from_secs) });
    }
    if !response.status().is_success() {
        return Err(FeedError::Status(response.status()));
    }
    let too_large =
        || FeedError::Reply(format!("the reply is larger than the limit of {}", limits::megabytes(most_bytes)));
    if response.content_length().is_some_and(|length| length > most_bytes) {
        return Err(too_large());
    }
    let mut body = Vec::new();
    while let Some(chunk) = response.chunk().await? {
        if (body.len() + chunk.len()) as u64 > most_bytes {
            return Err(too_large());
        }
        body.extend_from_slice(&chunk);
    }
    Ok(body)
}

impl From<reqwest::Error> for FeedError {
    fn from(error: reqwest::Error) -> Self {
        if error.is_timeout() {
            return Self::TimedOut;
        }
        Self::Connection(anyhow::Error::new(error.without_url()).root_cause().to_string())
    }
}

/// JSON, or what the body was instead.
pub(crate) fn json<T: serde::de::DeserializeOwned>(body: &[u8]) -> Result<T, FeedError> {
    let body = body.strip_prefix("\u{feff}".as_bytes()).unwrap_or(body).trim_ascii_start();
    serde_json::from_slice(body).map_err(|error| {
        FeedError::Reply(match body.first() {
            None => "the reply is empty".to_owned(),
            Some(b'<') => "the reply is a web page or XML, where JSON is needed".to_owned(),
            _ if error.is_eof() => "the reply is cut short".to_owned(),
            _ if error.is_data() => {
                format!("the reply has an unexpected shape at line {}, column {}", error.line(), error.column())
            }
            _ => format!("the reply stops being JSON at line {}, column {}", error.line(), error.column()),
        })
    })
}
