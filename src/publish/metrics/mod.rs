//! Prometheus metrics. Every label comes from a fixed set, the settings or the network, so the series are bounded.

pub(crate) mod hour;

use anyhow::Result;
use prometheus::{Gauge, GaugeVec, IntCounter, IntCounterVec, IntGauge, Opts, Registry, TextEncoder, core::Collector};

use crate::model::feed::Feed;

fn options(name: &str, help: &str) -> Opts {
    Opts::new(name, help).namespace("trunkwatch")
}

fn registered<C: Collector + Clone + 'static>(registry: &Registry, metric: prometheus::Result<C>) -> Result<C> {
    let metric = metric?;
    registry.register(Box::new(metric.clone()))?;
    Ok(metric)
}

fn encode(registry: &Registry) -> Result<String> {
    Ok(TextEncoder::new().encode_to_string(&registry.gather())?)
}

/// The daemon's own health.
pub(crate) struct Metrics {
    registry: Registry,
    pub cycles: IntCounter,
    pub cycle_failures: IntCounter,
    pub kriging_failures: IntCounter,
    pub refit_failures: IntCounter,
    pub cycle_seconds: Gauge,
    pub cycle_timestamp: Gauge,
    pub feed_up: GaugeVec,
    pub feed_failures: IntCounterVec,
    pub radar_refused: IntCounter,
    pub sepa_credits: IntGauge,
    pub mqtt_connected: IntGauge,
    pub mqtt_sent: IntCounter,
    pub outbox: IntGauge,
    pub output_up: GaugeVec,
    pub output_waiting: GaugeVec,
    pub output_sent: IntCounterVec,
    pub output_failures: IntCounterVec,
    pub leader: IntGauge,
    pub store_up: IntGauge,
    pub cycle_ok: IntGauge,
    pub damaged_rows: IntGauge,
    pub config_ok: IntGauge,
    pub clock_jumps: IntCounter,
}

impl Metrics {
    pub(crate) fn new(exercise: bool) -> Result<Self> {
        let registry = Registry::new();
        let counter = |name, help| registered(&registry, IntCounter::with_opts(options(name, help)));
        let whole = |name, help| registered(&registry, IntGauge::with_opts(options(name, help)));
        let gauge = |name, help| registered(&registry, Gauge::with_opts(options(name, help)));
        let gauges = |name, help, label| registered(&registry, GaugeVec::new(options(name, help), &[label]));
        let counters = |name, help, label| registered(&registry, IntCounterVec::new(options(name, help), &[label]));
        let build = options("build_info", "Always 1, with the version as a label.")
            .const_label("version", env!("CARGO_PKG_VERSION"));
        registered(&registry, IntGauge::with_opts(build))?.set(1);
        whole("exercise", "1 in the demo, whose figures are simulated.")?.set(exercise.into());
        // These start well, and fall to 0 at a fault.
        let good = |name, help| whole(name, help).inspect(|gauge| gauge.set(1));
        let leader = whole("leader", "1 while this daemon assesses and publishes, and 0 on standby.")?;
        leader.set(exercise.into());
        Ok(Self {
            leader,
            store_up: good("store_up", "0 while the database cannot be read or written.")?,
            cycle_ok: good("cycle_ok", "0 while hours cannot be assessed, whatever the cause.")?,
            damaged_rows: whole("damaged_rows", "Stored rows found damaged since the start, and done without.")?,
            config_ok: good(
                "config_reload_ok",
                "0 if the last reload was refused, and the old configuration is in use.",
            )?,
            clock_jumps: counter("clock_jumps_total", "Times that the system clock has moved by over a minute.")?,
            cycles: counter("cycles_total", "Cycles finished, revisions included.")?,
            cycle_failures: counter("cycle_failures_total", "Cycles that could not be stored.")?,
            kriging_failures: counter(
                "kriging_failures_total",
                "Krigings that failed, and left gauges out of the rain.",
            )?,
            refit_failures: counter("refit_failures_total", "Nightly refits that ended in an error.")?,
            cycle_seconds: gauge("cycle_duration_seconds", "How long the last cycle took, fetching included.")?,
            cycle_timestamp: gauge("cycle_timestamp_seconds", "When a cycle last finished.")?,
            feed_up: gauges("feed_up", "1 if the feed's last poll worked.", "feed")?,
            feed_failures: counters("feed_failures_total", "Polls that failed.", "feed")?,
            output_up: gauges("output_up", "0 if the last request to Alertmanager or a webhook failed.", "output")?,
            output_waiting: gauges("output_waiting_events", "Events that the output has yet to go through.", "output")?,
            output_sent: counters("output_events_total", "Events that the recipient has taken.", "output")?,
            output_failures: counters("output_failures_total", "Requests that failed.", "output")?,
            radar_refused: counter(
                "radar_frames_refused_total",
                "Radar frames that were damaged or were not observed rain.",
            )?,
            sepa_credits: whole("sepa_credits_used", "SEPA credits used since midnight UTC.")?,
            mqtt_connected: whole("mqtt_connected", "1 while connected to the broker.")?,
            mqtt_sent: counter("mqtt_messages_total", "Messages that the broker has acknowledged.")?,
            outbox: whole("outbox_messages", "Messages waiting for the broker.")?,
            registry,
        })
    }

    /// Counts the outcome of one poll of a feed.
    pub(crate) fn polled(&self, feed: Feed, worked: bool) {
        self.feed_up.with_label_values(&[feed.name]).set(worked.into());
        self.feed_failures.with_label_values(&[feed.name]).inc_by((!worked).into());
    }

    pub(crate) fn exposition(&self) -> Result<String> {
        encode(&self.registry)
    }
}
