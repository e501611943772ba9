//! Changes need the bearer token.

use std::{
    sync::{Arc, Mutex, PoisonError},
    time::{Duration, Instant},
};

use axum::{
    extract::FromRequestParts,
    http::{StatusCode, header::AUTHORIZATION, request::Parts},
};
use sha2::{Digest, Sha256};

use super::Refusal;
use crate::{daemon::shared::Shared, limits};

/// So many of something in each second.
#[derive(Default)]
pub(crate) struct Allowance(Mutex<Option<(Instant, u32)>>);

impl Allowance {
    pub(super) fn take(&self, each_second: u32) -> Result<(), Refusal> {
        let mut state = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let (since, used) =
            state.filter(|(since, _)| since.elapsed() < Duration::from_secs(1)).unwrap_or((Instant::now(), 0));
        *state = Some((since, used.saturating_add(1)));
        match used < each_second {
            true => Ok(()),
            false => Err(Refusal(
                StatusCode::TOO_MANY_REQUESTS,
                format!("the limit is {each_second} such requests a second"),
            )),
        }
    }
}

/// Proof that a request has the token. It is checked before the body is read.
pub(super) struct Authorised;

impl FromRequestParts<Arc<Shared>> for Authorised {
    type Rejection = Refusal;

    async fn from_request_parts(parts: &mut Parts, shared: &Arc<Shared>) -> Result<Self, Refusal> {
        let Some(token) = shared.config().http.token.clone() else {
            return Err(Refusal(StatusCode::FORBIDDEN, "changes are refused, because http.token is not set".into()));
        };
        shared.changes.take(limits::CHANGES_A_SECOND)?;
        let offered = parts.headers.get(AUTHORIZATION).and_then(|value| value.to_str().ok()?.split_once(' '));
        // Comparing digests takes the same time however much of the token is right.
        match offered.filter(|(scheme, _)| scheme.eq_ignore_ascii_case("bearer")) {
            Some((_, offered)) if Sha256::digest(offered.trim()) == Sha256::digest(token.expose()) => Ok(Self),
            _ => Err(Refusal(StatusCode::UNAUTHORIZED, "the bearer token is missing or wrong".into())),
        }
    }
}
