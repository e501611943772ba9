//! One connection to the broker. This is the only module that knows the client library.

use std::{path::Path, sync::Arc, time::Duration};

use anyhow::{Context, Result, anyhow, bail, ensure};
use percent_encoding::percent_decode_str;
use reqwest::Url;
use rumqttc::{
    AsyncClient, Broker, Event, LastWill, MqttOptions, NetworkOptions, Outgoing, Packet, PublishOptions, QoS,
    TlsConfiguration, Transport,
};
use rustls::{
    ClientConfig, RootCertStore,
    pki_types::{CertificateDer, PrivateKeyDer, pem::PemObject},
};
use tokio::{sync::mpsc, task::JoinHandle, time::timeout};

use crate::{base::limits, config, store::outbox::Message};

/// The most messages that are sent before their acknowledgements are awaited.
pub(super) const BATCH: usize = 100;
const PATIENCE: Duration = Duration::from_secs(15);
const KEEP_ALIVE_S: u16 = 20;
const PLAIN_PORT: u16 = 1883;
const TLS_PORT: u16 = 8883;

/// Where and how to connect.
#[derive(Clone)]
pub(crate) struct Target(MqttOptions);

impl Target {
    /// `role` goes into the default client id, so that a check or a demo does not throw the daemon off the broker.
    pub(crate) fn new(config: &config::Mqtt, url: &str, role: &str) -> Result<Self> {
        let url = Url::parse(url).context("mqtt.url cannot be read")?;
        let encrypted = url.scheme() == "mqtts";
        let id = match &config.client_id {
            Some(id) if role == "run" => id.clone(),
            Some(id) => format!("{id}-{role}"),
            None => format!("{}-{role}", config.topic_prefix.replace('/', "-")),
        };
        let port = url.port().unwrap_or(if encrypted { TLS_PORT } else { PLAIN_PORT });
        let mut options = MqttOptions::new(id, Broker::tcp(url.host_str().unwrap_or_default(), port));
        options
            .set_keep_alive(KEEP_ALIVE_S)
            .set_max_packet_size(limits::MQTT_BYTES, limits::MQTT_BYTES)
            .set_inflight(2 * BATCH as u16);
        let decoded = |part: &str| percent_decode_str(part).decode_utf8_lossy().into_owned();
        let password =
            config.password.as_ref().map(|password| password.expose().to_owned()).or(url.password().map(decoded));
        match config.username.clone().or(Some(decoded(url.username())).filter(|name| !name.is_empty())) {
            Some(username) => drop(options.set_credentials(username, password.unwrap_or_default())),
            None => ensure!(password.is_none(), "mqtt.password needs mqtt.username"),
        }
        if encrypted {
            options.set_transport(Transport::Tls(TlsConfiguration::Rustls(Arc::new(tls(config)?))));
        }
        Ok(Self(options))
    }

    /// Has the broker announce `offline` on `topic` if the connection dies.
    pub(super) fn with_will(mut self, topic: &str) -> Self {
        self.0.set_last_will(LastWill::new(topic, "offline", QoS::AtLeastOnce, true));
        self
    }
}

fn tls(config: &config::Mqtt) -> Result<ClientConfig> {
    let certificates = |key: &str, path: &Path| -> Result<Vec<CertificateDer<'static>>> {
        let found = CertificateDer::pem_file_iter(path).and_then(Iterator::collect::<Result<Vec<_>, _>>);
        let found = found.with_context(|| format!("{key}: cannot read {}", path.display()))?;
        ensure!(!found.is_empty(), "{key}: {} holds no PEM certificate", path.display());
        Ok(found)
    };
    let mut roots = RootCertStore::empty();
    roots.add_parsable_certificates(match &config.ca_file {
        Some(path) => certificates("mqtt.ca_file", path)?,
        None => rustls_native_certs::load_native_certs().certs,
    });
    ensure!(!roots.is_empty(), "there is no certificate to trust the broker by; set mqtt.ca_file");
    let provider = Arc::new(rustls::crypto::aws_lc_rs::default_provider());
    let builder = ClientConfig::builder_with_provider(provider)
        .with_safe_default_protocol_versions()?
        .with_root_certificates(roots);
    let Some((certificate, key)) = config.client_cert_file.as_ref().zip(config.client_key_file.as_ref()) else {
        return Ok(builder.with_no_client_auth());
    };
    let key = PrivateKeyDer::from_pem_file(key)
        .map_err(|_| anyhow!("mqtt.client_key_file: {} is not a readable PEM key", key.display()))?;
    builder
        .with_client_auth_cert(certificates("mqtt.client_cert_file", certificate)?, key)
        .context("mqtt.client_key_file does not go with the certificate")
}

/// The library drops unacknowledged messages when it reconnects by itself, so a broken connection is never reused.
pub(crate) struct Connection {
    client: AsyncClient,
    events: mpsc::UnboundedReceiver<Result<Event, String>>,
    poller: JoinHandle<()>,
}

impl Connection {
    pub(crate) async fn open(target: &Target) -> Result<Self> {
        let (client, mut event_loop) = AsyncClient::builder(target.0.clone()).capacity(2 * BATCH).try_build()?;
        let mut network = NetworkOptions::new();
        network.set_tcp_nodelay(true);
        event_loop.set_network_options(network);
        let (sender, events) = mpsc::unbounded_channel();
        // Nothing moves unless the loop is polled, so that has a task to itself.
        let poller = tokio::spawn(async move {
            loop {
                let event = event_loop.poll().await.map_err(|error| error.to_string());
                let broken = event.is_err();
                if sender.send(event).is_err() || broken {
                    break;
                }
            }
        });
        let mut connection = Self { client, events, poller };
        connection.wait_for(|event| matches!(event, Event::Incoming(Packet::ConnAck(_)))).await?;
        Ok(connection)
    }

    async fn next_event(&mut self) -> Result<Event> {
        self.events.recv().await.context("the connection has closed")?.map_err(anyhow::Error::msg)
    }

    async fn wait_for(&mut self, wanted: fn(&Event) -> bool) -> Result<()> {
        let wait = async {
            while !wanted(&self.next_event().await?) {}
            Ok(())
        };
        let Ok(outcome) = timeout(PATIENCE, wait).await else { bail!("the broker does not answer") };
        outcome
    }

    /// Returns once the broker has acknowledged every one of at most [`BATCH`] messages.
    pub(super) async fn send(&mut self, messages: &[&Message]) -> Result<()> {
        for message in messages {
            let options = PublishOptions::at_least_once().retain(message.retain);
            self.client
                .try_publish(&message.topic, message.payload.as_bytes(), options)
                .map_err(|_| anyhow!("the connection has closed"))?;
        }
        for _ in messages {
            self.wait_for(|event| matches!(event, Event::Incoming(Packet::PubAck(_)))).await?;
        }
        Ok(())
    }

    /// What the broker retains on a topic, if it says so within half a second.
    pub(crate) async fn retained(&mut self, topic: &str) -> Result<Option<Vec<u8>>> {
        self.client.try_subscribe(topic, QoS::AtMostOnce).map_err(|_| anyhow!("the connection has closed"))?;
        let wait = async {
            loop {
                if let Event::Incoming(Packet::Publish(message)) = self.next_event().await?
                    && message.topic == topic
                {
                    return Ok(message.payload.to_vec());
                }
            }
        };
        timeout(Duration::from_millis(500), wait).await.ok().transpose()
    }

    /// Waits for the connection to fail.
    pub(super) async fn broken(&mut self) -> anyhow::Error {
        loop {
            if let Err(error) = self.next_event().await {
                return error;
            }
        }
    }

    pub(crate) async fn close(mut self) {
        if self.client.try_disconnect().is_ok() {
            self.wait_for(|event| matches!(event, Event::Outgoing(Outgoing::Disconnect))).await.ok();
        }
    }
}

impl Drop for Connection {
    fn drop(&mut self) {
        self.poller.abort();
    }
}
