//! Requests are limited in rate, and changes need the bearer token.

use std::sync::Arc;

use axum::{
    extract::FromRequestParts,
    http::{StatusCode, header::AUTHORIZATION, request::Parts},
};
use sha2::{Digest, Sha256};

use super::Refusal;
use crate::daemon::{rate_limit::Allowance, state::DaemonState};

pub(super) fn within(allowance: &Allowance) -> Result<(), Refusal> {
    if allowance.take() {
        return Ok(());
    }
    let why = format!("the limit is {} such requests a second", allowance.each_second);
    Err(Refusal::new(StatusCode::TOO_MANY_REQUESTS, why))
}

/// Proof that a request has the token. It is checked before the body is read.
pub(super) struct Authorised;

impl FromRequestParts<Arc<DaemonState>> for Authorised {
    type Rejection = Refusal;

    async fn from_request_parts(parts: &mut Parts, daemon: &Arc<DaemonState>) -> Result<Self, Refusal> {
        let Some(token) = daemon.config().http.token.clone() else {
            return Err(Refusal::new(StatusCode::FORBIDDEN, "changes are refused, because http.token is not set"));
        };
        within(&daemon.changes)?;
        // Comparing digests takes the same time however much of the token is right.
        match bearer_token(parts) {
            Some(offered) if Sha256::digest(offered) == Sha256::digest(token.expose()) => Ok(Self),
            _ => Err(Refusal::new(StatusCode::UNAUTHORIZED, "the bearer token is missing or wrong")),
        }
    }
}

fn bearer_token(request: &Parts) -> Option<&str> {
    let header = request.headers.get(AUTHORIZATION)?.to_str().ok()?;
    let (scheme, token) = header.split_once(' ')?;
    scheme.eq_ignore_ascii_case("bearer").then_some(token.trim())
}
