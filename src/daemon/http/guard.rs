//! Requests are limited in rate, and changes need a bearer token.

use std::sync::Arc;

use axum::{
    extract::FromRequestParts,
    http::{StatusCode, header::AUTHORIZATION, request::Parts},
};
use sha2::{Digest, Sha256};

use super::Refusal;
use crate::{
    config::{Config, Secret},
    daemon::{rate_limit::Allowance, state::DaemonState},
    jobs::alert_actions::check_name,
};

pub(super) fn within(allowance: &Allowance) -> Result<(), Refusal> {
    if allowance.take() {
        return Ok(());
    }
    let why = format!("the limit is {} such requests a second", allowance.each_second);
    Err(Refusal::new(StatusCode::TOO_MANY_REQUESTS, why))
}

const ANONYMOUS: &str = "an operator";

/// Proof that a request has a token. It is checked before the body is read.
pub(super) struct Authorised {
    /// That of its token, unless it has the one that the room shares.
    name: Option<String>,
    config: Arc<Config>,
}

impl Authorised {
    /// Who a change is recorded under. Only with the shared token is the name that is `claimed` taken on trust.
    pub(super) fn by(&self, claimed: Option<&str>) -> Result<String, Refusal> {
        if let Some(name) = &self.name {
            return Ok(name.clone());
        }
        let claimed = claimed.unwrap_or(ANONYMOUS);
        check_name(claimed)?;
        if self.config.http.tokens.keys().any(|name| name.to_lowercase() == claimed.trim().to_lowercase()) {
            return Err(Refusal::new(StatusCode::FORBIDDEN, "that name has a token of its own, which must be used"));
        }
        Ok(claimed.to_owned())
    }
}

impl FromRequestParts<Arc<DaemonState>> for Authorised {
    type Rejection = Refusal;

    async fn from_request_parts(parts: &mut Parts, daemon: &Arc<DaemonState>) -> Result<Self, Refusal> {
        let config = daemon.config();
        if !config.http.allows_changes() {
            return Err(Refusal::new(StatusCode::FORBIDDEN, "changes are refused, because http.token is not set"));
        }
        within(&daemon.changes)?;
        // Comparing digests takes the same time however much of the token is right.
        let offered = bearer_token(parts).map(Sha256::digest);
        let is_offered = |token: &Secret| offered == Some(Sha256::digest(token.expose()));
        let name = config.http.tokens.iter().find(|(_, token)| is_offered(token)).map(|(name, _)| name.clone());
        if name.is_none() && !config.http.token.as_ref().is_some_and(is_offered) {
            return Err(Refusal::new(StatusCode::UNAUTHORIZED, "the bearer token is missing or wrong"));
        }
        Ok(Self { name, config })
    }
}

fn bearer_token(request: &Parts) -> Option<&str> {
    let header = request.headers.get(AUTHORIZATION)?.to_str().ok()?;
    let (scheme, token) = header.split_once(' ')?;
    scheme.eq_ignore_ascii_case("bearer").then_some(token.trim())
}
