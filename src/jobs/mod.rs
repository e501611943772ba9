//! The work behind each command, and what the daemon and the API share with them.

pub(crate) mod alert_actions;
pub(crate) mod assess_hours;
pub(crate) mod assumptions;
pub(crate) mod backtest;
pub(crate) mod backup;
pub(crate) mod calibration;
pub(crate) mod complete_hour;
pub(crate) mod curves;
pub(crate) mod demo_past;
pub(crate) mod fetch;
pub(crate) mod grid_choice;
pub(crate) mod history;
pub(crate) mod incident_log;
pub(crate) mod inspect_radar;
pub(crate) mod network;
pub(crate) mod probes;
pub(crate) mod progress;
pub(crate) mod rain;
pub(crate) mod replay;
pub(crate) mod reports;
pub(crate) mod resilience;
pub(crate) mod status;
