//! Work on the store that the daemon, the API and the commands share.

pub(crate) mod alert_actions;
pub(crate) mod assess_hours;
pub(crate) mod calibration;
pub(crate) mod complete_hour;
pub(crate) mod demo_past;
