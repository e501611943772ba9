//! `trunkwatch alerts`

use anyhow::Result;
use serde_json::json;

use super::Context;
use crate::{
    base::{
        clock::Clock,
        time::{Time, rfc3339},
    },
    jobs::{alert_actions, status},
    model::alerts::{Alert, Event, actions::Action},
    publish::tables::table,
    store::{Store, alerts::EventSearch},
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
        /// When the silence ends: a length such as 3h, a British clock time such as 18:00, or a time in UTC
        #[arg(long, value_name = "T", value_parser = |text: &str| alert_actions::end_of_silence(text, Clock::System.now()))]
        until: Time,
    },
    /// Add a note to an alert, for the room and the next shift
    Note {
        #[command(flatten)]
        which: Which,
        text: String,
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
    match command {
        Command::List => {
            let alerts = status::active_alerts(&store).await?;
            context.print(&json!({"alerts": alerts}), |_| list(&alerts))
        }
        Command::History(search) => {
            let events = store.events(&search).await?;
            context.print(&json!({"events": events}), |_| history(&events))
        }
        Command::Acknowledge(Which { id, by }) => act(context, &store, &id, Action::Acknowledge { by }).await,
        Command::Silence { which: Which { id, by }, until } => {
            act(context, &store, &id, Action::Silence { by, until }).await
        }
        Command::Note { which: Which { id, by }, text } => act(context, &store, &id, Action::Note { by, text }).await,
    }
}

async fn act(context: &Context, store: &Store, id: &str, action: Action) -> Result<()> {
    let prefix = &context.config.mqtt.topic_prefix;
    let alert = alert_actions::act(store, prefix, id, action, Clock::System.now()).await??;
    context.print(&alert, |alert| format!("Done: {}", alert.text))
}

fn list(alerts: &[Alert]) -> String {
    if alerts.is_empty() {
        return "No alert is active. `trunkwatch status` shows whether the last assessment is recent.".into();
    }
    let row = |alert: &Alert| {
        let acknowledged_by = alert.acknowledged.as_ref().map_or("", |seen| &seen.by);
        [alert.id.clone(), acknowledged_by.to_owned(), alert.text.clone()]
    };
    table(["id", "acknowledged by", ""], alerts.iter().map(row))
}

fn history(events: &[Event]) -> String {
    let row = |event: &Event| {
        let hours_since_raised = match &event.alert {
            Some(alert) => (event.hour - alert.raised).to_string(),
            None => "-".to_owned(),
        };
        [rfc3339(event.at), event.id.clone(), event.change.to_string(), hours_since_raised, event.text.clone()]
    };
    table(["at", "event", "change", "after h", ""], events.iter().map(row))
}
