//! The tasks that run beside the cycle: the HTTP server and each output.

use std::{fmt, net::SocketAddr, sync::Arc, time::Duration};

use anyhow::{Context, Result};
use futures_util::future::join_all;
use tokio::{
    net::TcpListener,
    task::JoinHandle,
    time::{Instant, sleep, timeout},
};
use tokio_util::sync::CancellationToken;

use super::{http, state::DaemonState};
use crate::publish::{
    mqtt::BROKER,
    open_outputs,
    output::{Output, Recipient},
};

pub(super) const PART_DIED: &str = "a part of the daemon has died";

/// How long a stop waits for the outputs to send what is left. The rest is sent at the next start.
const DRAIN: Duration = Duration::from_secs(5);
/// How long it then waits for the database to close.
const CLOSE: Duration = Duration::from_secs(2);
const FLUSH_LOOKS_EVERY: Duration = Duration::from_millis(10);

pub(super) struct Services {
    daemon: Arc<DaemonState>,
    pub http: SocketAddr,
    server: JoinHandle<()>,
    outputs: Vec<Arc<dyn Output>>,
    /// A task for each output, while this daemon leads.
    deliveries: Vec<JoinHandle<()>>,
    finish: CancellationToken,
}

/// Messages that are stored and have not been delivered.
#[derive(Debug)]
pub(super) struct Backlog {
    recipient: Recipient,
    messages: i64,
}

impl fmt::Display for Backlog {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} has not taken {} messages", self.recipient, self.messages)
    }
}

impl Services {
    pub(super) async fn start(daemon: Arc<DaemonState>) -> Result<Self> {
        let config = daemon.config();
        let listener = TcpListener::bind(config.http.listen)
            .await
            .with_context(|| format!("cannot listen on {} (http.listen)", config.http.listen))?;
        let outputs = open_outputs(&config, &daemon.outlet()).await?;
        let http = listener.local_addr()?;
        let router = http::router(daemon.clone());
        let server = tokio::spawn(async move {
            axum::serve(http::connections::Limited::new(listener), router)
                .await
                .unwrap_or_else(|error| tracing::error!("HTTP: {error}"))
        });
        let addresses: Vec<String> = outputs.iter().map(|output| output.recipient().address).collect();
        tracing::info!("serving http://{http} and publishing to {}", addresses.join(" and "));
        Ok(Self { daemon, http, server, outputs, deliveries: Vec::new(), finish: CancellationToken::new() })
    }

    pub(super) fn recipients(&self) -> impl Iterator<Item = Recipient> {
        self.outputs.iter().map(|output| output.recipient())
    }

    pub(super) fn start_publishing(&mut self) {
        for output in &self.outputs {
            let (output, finish) = (output.clone(), self.finish.clone());
            self.deliveries.push(tokio::spawn(async move { output.deliver(finish).await }));
        }
    }

    /// At once, and without a last word: another daemon may be publishing by now.
    pub(super) fn stop_publishing(&mut self) {
        for task in self.deliveries.drain(..) {
            task.abort();
        }
    }

    /// Whether a task has died. The daemon then ends, so that its service manager starts a whole one.
    pub(super) fn has_failed(&self) -> bool {
        self.server.is_finished() || self.deliveries.iter().any(JoinHandle::is_finished)
    }

    /// Waits for every output to deliver everything, and tells of the first that has not.
    pub(super) async fn flush(&self, patience: Duration) -> Result<Option<Backlog>> {
        let deadline = Instant::now() + patience;
        loop {
            let backlog = self.backlog().await?;
            if backlog.is_none() || Instant::now() >= deadline {
                return Ok(backlog);
            }
            sleep(FLUSH_LOOKS_EVERY).await;
        }
    }

    /// Waits only for the broker, and only while it is up. No other output can then set the pace.
    pub(super) async fn flush_broker(&self, patience: Duration) -> Result<()> {
        let deadline = Instant::now() + patience;
        let is_connected = || self.daemon.metrics.mqtt_connected.get() == 1;
        self.backlog().await?;
        for output in self.outputs.iter().filter(|output| output.recipient().noun == BROKER) {
            while is_connected() && output.waiting().await? > 0 && Instant::now() < deadline {
                sleep(FLUSH_LOOKS_EVERY).await;
            }
        }
        Ok(())
    }

    /// Every output is asked, which also brings its gauges up to date.
    async fn backlog(&self) -> Result<Option<Backlog>> {
        let mut first = None;
        for output in &self.outputs {
            let messages = output.waiting().await?;
            if messages > 0 {
                first.get_or_insert(Backlog { recipient: output.recipient(), messages });
            }
        }
        Ok(first)
    }

    pub(super) async fn stop(mut self) {
        self.finish.cancel();
        timeout(DRAIN, join_all(&mut self.deliveries)).await.ok();
        self.stop_publishing();
        self.server.abort();
        timeout(CLOSE, self.daemon.store.close()).await.ok();
    }
}
