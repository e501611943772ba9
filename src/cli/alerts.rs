//! `trunkwatch alerts`

use anyhow::Result;
use serde_json::json;

use super::Context;
use crate::{
    base::{
        clock::Clock,
        time::{Time, parse_utc, rfc3339},
    },
    jobs::alert_actions::act,
    model::alerts::actions::Action,
    publish::tables::table,
    store::alerts::EventSearch,
};

#[derive(clap::Subcommand)]
pub(super) enum Command {
    /// List the active alerts, gravest first
    List,
    /// Search every change that an alert has had
    History(EventSearch),
    /// Say that someone is dealing with an alert; it holds until the alert escalates
    Acknowledge(Which),
    /// Mark an alert's changes as not worth waking anyone for; an escalation ends the silence
    Silence {
        #[command(flatten)]
        which: Which,
        /// When the silence ends
        #[arg(long, value_name = "T", value_parser = parse_utc)]
        until: Time,
    },
}

#[derive(clap::Args)]
pub(super) struct Which {
    id: String,
    /// Who is doing it
    #[arg(long, value_name = "NAME", env = "USER", hide_env_values = true, default_value = "an operator")]
    by: String,
}

pub(super) async fn run(context: &Context, command: Command) -> Result<()> {
    let store = context.store().await?;
    let (id, action) = match command {
        Command::List => {
            anyhow::ensure!(
                store.assessed_span().await?.is_some(),
                "no hour has been assessed in this database, so it says nothing of the roads; check --data-dir"
            );
            let alerts = store.active_alerts().await?;
            let rows = alerts.iter().map(|alert| {
                [
                    alert.id.clone(),
                    alert.acknowledged.as_ref().map(|seen| seen.by.clone()).unwrap_or_default(),
                    alert.text.clone(),
                ]
            });
            let none = "No alert is active. `trunkwatch status` shows whether the last assessment is recent.";
            return context.print(&json!({"alerts": alerts}), |_| {
                if alerts.is_empty() { none.into() } else { table(["id", "acknowledged by", ""], rows) }
            });
        }
        Command::History(search) => {
            let events = store.events(&search).await?;
            let rows = events.iter().map(|event| {
                let hours = event.alert.as_ref().map(|alert| (event.hour - alert.raised).to_string());
                [
                    rfc3339(event.at),
                    event.id.clone(),
                    event.change.to_string(),
                    hours.unwrap_or_else(|| "-".into()),
                    event.text.clone(),
                ]
            });
            return context
                .print(&json!({"events": events}), |_| table(["at", "event", "change", "after h", ""], rows));
        }
        Command::Acknowledge(Which { id, by }) => (id, Action::Acknowledge { by }),
        Command::Silence { which: Which { id, by }, until } => (id, Action::Silence { by, until }),
    };
    let alert = act(&store, &context.config.mqtt.topic_prefix, &id, action, Clock::System.now()).await??;
    context.print(&alert, |alert| format!("Done: {}", alert.text))
}
