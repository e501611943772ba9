//! The tasks that run beside the cycle: the HTTP server, the broker and the publisher.

use std::{net::SocketAddr, sync::Arc, time::Duration};

use anyhow::{Context, Result};
use tokio::{
    net::TcpListener,
    task::JoinHandle,
    time::{sleep, timeout},
};
use tokio_util::sync::CancellationToken;

use super::{http, state::DaemonState};
use crate::{
    config::BadConfig,
    publish::mqtt::{Publisher, connection::Target},
};

/// How long a stop waits for the broker to take what is left. The rest is sent at the next start.
const DRAIN: Duration = Duration::from_secs(5);

pub(crate) struct Services {
    daemon: Arc<DaemonState>,
    pub http: SocketAddr,
    /// The broker's address, without credentials.
    pub broker: String,
    target: Target,
    server: JoinHandle<()>,
    publisher: Option<(JoinHandle<()>, CancellationToken)>,
    #[cfg(feature = "embedded-broker")]
    _embedded: Option<crate::publish::broker::EmbeddedBroker>,
}

impl Services {
    pub(crate) async fn start(daemon: Arc<DaemonState>) -> Result<Self> {
        let config = daemon.config();
        let listener = TcpListener::bind(config.http.listen)
            .await
            .with_context(|| format!("cannot listen on {} (http.listen)", config.http.listen))?;
        let url = config.mqtt.url.clone();
        #[cfg(feature = "embedded-broker")]
        let (url, embedded) = match url {
            Some(url) => (Some(url), None),
            None => {
                let broker = crate::publish::broker::EmbeddedBroker::start(config.mqtt.embedded_listen).await?;
                (Some(format!("mqtt://{}", broker.address).as_str().into()), Some(broker))
            }
        };
        let url = url.context("mqtt.url is not set")?;
        let role = if daemon.topics.exercise { "demo" } else { "run" };
        let target = Target::new(&config.mqtt, url.expose(), role).map_err(|error| BadConfig(format!("{error:#}")))?;
        let (http, router) = (listener.local_addr()?, http::router(daemon.clone()));
        let server = tokio::spawn(async move {
            axum::serve(listener, router).await.unwrap_or_else(|error| tracing::error!("HTTP: {error}"))
        });
        tracing::info!("serving http://{http} and publishing to {}", url.origin());
        Ok(Self {
            daemon,
            http,
            broker: url.origin(),
            target,
            server,
            publisher: None,
            #[cfg(feature = "embedded-broker")]
            _embedded: embedded,
        })
    }

    pub(crate) fn start_publishing(&mut self) {
        let finish = CancellationToken::new();
        let publisher = Publisher::new(self.daemon.clone(), self.target.clone());
        self.publisher = Some((tokio::spawn(publisher.run(finish.clone())), finish));
    }

    /// At once, and without a last word: another daemon may be publishing by now.
    pub(crate) fn stop_publishing(&mut self) {
        if let Some((task, _)) = self.publisher.take() {
            task.abort();
        }
        self.daemon.metrics.mqtt_connected.set(0);
    }

    /// Whether a task has died. The daemon then ends, so that its service manager starts a whole one.
    pub(crate) fn has_failed(&self) -> bool {
        self.server.is_finished() || self.publisher.as_ref().is_some_and(|(task, _)| task.is_finished())
    }

    /// Waits for the broker to acknowledge everything, and gives the number of messages that it has not.
    pub(crate) async fn flush(&self, patience: Duration) -> Result<i64> {
        let deadline = tokio::time::Instant::now() + patience;
        loop {
            let waiting = self.daemon.store.outbox_length().await?;
            self.daemon.metrics.outbox.set(waiting);
            if waiting == 0 || tokio::time::Instant::now() >= deadline {
                return Ok(waiting);
            }
            sleep(Duration::from_millis(10)).await;
        }
    }

    pub(crate) async fn stop(mut self) {
        if let Some((mut task, finish)) = self.publisher.take() {
            finish.cancel();
            if timeout(DRAIN, &mut task).await.is_err() {
                task.abort();
            }
        }
        self.server.abort();
        timeout(Duration::from_secs(2), self.daemon.store.close()).await.ok();
    }
}

/// Cancelled by SIGTERM or Ctrl-C.
pub(crate) fn stop_signal() -> Result<CancellationToken> {
    use tokio::signal::unix::{SignalKind, signal};
    let (mut terminate, mut interrupt) = (signal(SignalKind::terminate())?, signal(SignalKind::interrupt())?);
    let stop = CancellationToken::new();
    let guard = stop.clone().drop_guard();
    tokio::spawn(async move {
        tokio::select! { _ = terminate.recv() => {}, _ = interrupt.recv() => {} }
        drop(guard);
    });
    Ok(stop)
}
