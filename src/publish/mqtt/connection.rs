//! One connection to the broker. This is the only module that knows the client library.

use std::{sync::Arc, time::Duration};

use anyhow::{Context, Result, ensure};
use percent_encoding::percent_decode_str;
use reqwest::Url;
use rumqttc::{
    AsyncClient, Broker, ConnectAuth, ConnectionError, Event, EventLoop, LastWill, MqttOptions, NetworkOptions,
    Outgoing, Packet, PublishOptions, QoS, TlsConfiguration, Transport,
};
use tokio::{
    sync::mpsc,
    task::JoinHandle,
    time::{Instant, timeout},
};

use super::tls;
use crate::{base::limits, config, store::outbox::Message};

/// The most messages that are sent before their acknowledgements are awaited.
pub(super) const BATCH: usize = 100;
/// The library's queue and its limit on unacknowledged messages, which a whole batch must never fill.
const IN_FLIGHT: usize = 2 * BATCH;
/// The longest wait for any one answer from the broker.
const PATIENCE: Duration = Duration::from_secs(15);
/// A broker that has just answered one message, and then lets another wait this long, has dropped it.
pub(super) const DROPPED_AFTER: Duration = Duration::from_secs(3);
/// A broker does not say that it retains nothing on a topic, so silence for this long is taken to mean that.
const RETAINED_WAIT: Duration = Duration::from_millis(500);
const KEEP_ALIVE_S: u16 = 20;
const PLAIN_PORT: u16 = 1883;
const TLS_PORT: u16 = 8883;

/// Why we connect. Each role has its own client id, so that a check or a demo does not throw the daemon off the broker.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Role {
    Run,
    Demo,
    Check,
    /// The demo's look at whether a real daemon is publishing.
    Look,
}

impl Role {
    fn client_id(self, config: &config::Mqtt) -> String {
        let suffix = match self {
            Self::Run => "run",
            Self::Demo => "demo",
            Self::Check => "check",
            Self::Look => "look",
        };
        match &config.client_id {
            Some(id) if self == Self::Run => id.clone(),
            Some(id) => format!("{id}-{suffix}"),
            None => format!("{}-{suffix}", config.topic_prefix.replace('/', "-")),
        }
    }
}

/// Where and how to connect.
#[derive(Clone)]
pub(crate) struct Target(MqttOptions);

impl Target {
    pub(crate) fn new(config: &config::Mqtt, url: &str, role: Role) -> Result<Self> {
        let url = Url::parse(url).context("mqtt.url cannot be read")?;
        let encrypted = url.scheme() == "mqtts";
        let port = url.port().unwrap_or(if encrypted { TLS_PORT } else { PLAIN_PORT });
        let broker = Broker::tcp(url.host_str().unwrap_or_default(), port);
        let mut options = MqttOptions::new(role.client_id(config), broker);
        options
            .set_keep_alive(KEEP_ALIVE_S)
            .set_max_packet_size(limits::MQTT_BYTES, limits::MQTT_BYTES)
            .set_inflight(IN_FLIGHT as u16)
            .set_auth(credentials(config, &url)?);
        if encrypted {
            let tls = Arc::new(tls::client_config(config)?);
            options.set_transport(Transport::Tls(TlsConfiguration::Rustls(tls)));
        }
        Ok(Self(options))
    }

    /// Has the broker announce `offline` on `topic` if the connection dies.
    pub(super) fn with_will(mut self, topic: &str) -> Self {
        self.0.set_last_will(LastWill::new(topic, "offline", QoS::AtLeastOnce, true));
        self
    }
}

/// The configuration's own keys outrank what the address holds.
fn credentials(config: &config::Mqtt, url: &Url) -> Result<ConnectAuth> {
    let decoded = |part: &str| percent_decode_str(part).decode_utf8_lossy().into_owned();
    let username = config.username.clone().unwrap_or_else(|| decoded(url.username()));
    let password = match &config.password {
        Some(password) => Some(password.expose().to_owned()),
        None => url.password().map(decoded),
    };
    let has_username = config.username.is_some() || !username.is_empty();
    ensure!(has_username || password.is_none(), "mqtt.password needs mqtt.username");
    // To a broker, an empty password is not the same as none, so what is empty is left out.
    Ok(match password {
        Some(password) if !password.is_empty() => ConnectAuth::UsernamePassword { username, password: password.into() },
        _ if username.is_empty() => ConnectAuth::None,
        _ => ConnectAuth::Username { username },
    })
}

/// Why a connection is of no more use.
#[derive(Debug, thiserror::Error)]
enum Lost {
    /// It is not given as the source, because its text already holds its causes, which would be printed twice.
    #[error("{0}")]
    Broken(Box<ConnectionError>),
    #[error("the connection has closed")]
    Closed,
    #[error("the broker does not answer")]
    Silent,
}

/// The broker has stopped answering in the middle of a burst.
#[derive(Debug, thiserror::Error)]
#[error("the broker has dropped messages")]
pub(super) struct Dropped {
    /// How many it had taken.
    pub taken: usize,
}

/// The library drops unacknowledged messages when it reconnects by itself, so a broken connection is never reused.
pub(crate) struct Connection {
    client: AsyncClient,
    events: mpsc::UnboundedReceiver<Result<Event, Lost>>,
    poller: JoinHandle<()>,
    /// When the broker last acknowledged a message, and how many it has since it last had a rest.
    burst: Option<(Instant, usize)>,
}

/// Nothing moves unless the loop is polled, so this has a task to itself. It ends at the first error.
async fn keep_polling(mut event_loop: EventLoop, events: mpsc::UnboundedSender<Result<Event, Lost>>) {
    loop {
        let event = event_loop.poll().await.map_err(|error| Lost::Broken(Box::new(error)));
        let is_broken = event.is_err();
        let is_unheard = events.send(event).is_err();
        if is_broken || is_unheard {
            break;
        }
    }
}

impl Connection {
    pub(crate) async fn open(target: &Target) -> Result<Self> {
        let (client, mut event_loop) = AsyncClient::builder(target.0.clone()).capacity(IN_FLIGHT).try_build()?;
        let mut network = NetworkOptions::new();
        network.set_tcp_nodelay(true);
        event_loop.set_network_options(network);
        let (sender, events) = mpsc::unbounded_channel();
        let poller = tokio::spawn(keep_polling(event_loop, sender));
        let mut connection = Self { client, events, poller, burst: None };
        connection.wait_for(|event| matches!(event, Event::Incoming(Packet::ConnAck(_)))).await?;
        Ok(connection)
    }

    async fn next_event(&mut self) -> Result<Event, Lost> {
        self.events.recv().await.ok_or(Lost::Closed)?
    }

    async fn wait_for(&mut self, wanted: fn(&Event) -> bool) -> Result<(), Lost> {
        let wait = async {
            while !wanted(&self.next_event().await?) {}
            Ok(())
        };
        timeout(PATIENCE, wait).await.map_err(|_| Lost::Silent)?
    }

    /// Returns once the broker has acknowledged every one of at most [`BATCH`] messages.
    pub(super) async fn send(&mut self, messages: &[&Message]) -> Result<()> {
        for message in messages {
            let options = PublishOptions::at_least_once().retain(message.retain);
            self.client.try_publish(&message.topic, message.payload.as_bytes(), options).map_err(|_| Lost::Closed)?;
        }
        for _ in messages {
            self.acknowledgement().await?;
        }
        Ok(())
    }

    async fn acknowledgement(&mut self) -> Result<()> {
        let taken = self.burst.filter(|(last, _)| last.elapsed() < DROPPED_AFTER).map_or(0, |(_, taken)| taken);
        let answer = self.wait_for(|event| matches!(event, Event::Incoming(Packet::PubAck(_))));
        match taken {
            0 => answer.await?,
            _ => timeout(DROPPED_AFTER, answer).await.map_err(|_| Dropped { taken })??,
        }
        self.burst = Some((Instant::now(), taken + 1));
        Ok(())
    }

    /// What the broker retains on a topic, if it says so soon.
    pub(crate) async fn retained(&mut self, topic: &str) -> Result<Option<Vec<u8>>> {
        self.client.try_subscribe(topic, QoS::AtMostOnce).map_err(|_| Lost::Closed)?;
        let wait = async {
            loop {
                if let Event::Incoming(Packet::Publish(message)) = self.next_event().await?
                    && message.topic == topic
                {
                    return Ok(message.payload.to_vec());
                }
            }
        };
        timeout(RETAINED_WAIT, wait).await.ok().transpose()
    }

    /// Waits for the connection to fail.
    pub(super) async fn broken(&mut self) -> anyhow::Error {
        loop {
            if let Err(error) = self.next_event().await {
                return error.into();
            }
        }
    }

    pub(crate) async fn close(mut self) {
        // The library's other way to disconnect first waits for every answer that is due, even to a subscription.
        if self.client.try_disconnect_now().is_ok() {
            self.wait_for(|event| matches!(event, Event::Outgoing(Outgoing::Disconnect))).await.ok();
        }
    }
}

impl Drop for Connection {
    fn drop(&mut self) {
        self.poller.abort();
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_missing_or_empty_password_is_not_sent() {
        let sent = |url: &str, config: &config::Mqtt| credentials(config, &Url::parse(url).unwrap());
        let unset = config::Mqtt::default();
        let empty_password = config::Mqtt { password: Some("".into()), ..unset.clone() };
        let empty_name = config::Mqtt { username: Some(String::new()), ..unset.clone() };
        let name_alone = ConnectAuth::Username { username: "desk".into() };
        let both = ConnectAuth::UsernamePassword { username: "desk".into(), password: "a@b".into() };

        assert_eq!(sent("mqtt://localhost", &unset).unwrap(), ConnectAuth::None);
        assert_eq!(sent("mqtt://localhost", &empty_name).unwrap(), ConnectAuth::None);
        assert_eq!(sent("mqtt://desk@localhost", &unset).unwrap(), name_alone);
        assert_eq!(sent("mqtt://desk@localhost", &empty_password).unwrap(), name_alone);
        assert_eq!(sent("mqtt://desk:a%40b@localhost", &unset).unwrap(), both);
        let refusal = sent("mqtt://:secret@localhost", &unset).unwrap_err();
        assert_eq!(refusal.to_string(), "mqtt.password needs mqtt.username");
    }

    #[test]
    fn the_cause_of_a_broken_connection_is_told_once() {
        let broken = Lost::Broken(Box::new(std::io::Error::other("refused").into()));
        assert_eq!(format!("{:#}", anyhow::Error::new(broken)), "I/O: refused");
    }
}
