//! Each hazard as a probability or a level for each link.
//!
//! Rain is the base: without it a link is unknown. Any other hazard is a file with a type that implements [`Hazard`],
//! and a line in the list below. From there it reaches the configuration, the assessment, the alerts and the metrics.
//!
//! Describe its fields in `docs/openapi.json`, which a test holds to the replies. An input that no hazard has yet needs
//! a `Lack`. A new forecast variable also goes into `WeatherPoint`, the readers in `sources/weather/`, and the demo's
//! forecast.

pub(crate) mod by_name;
mod coming_rain;
mod expected;
pub(crate) mod foreseen;
mod hazard;
pub(crate) mod ice;
mod list;
pub(crate) mod outlook;
pub(crate) mod rain;
mod snow;
#[cfg(test)]
mod soaking;
pub(crate) mod stored_rain;
pub(crate) mod wind;

pub(crate) use self::{
    expected::{Expected, Lognormal},
    hazard::{BadSetting, Condition, Finding, Hazard, HazardInputs, HazardState, Judgement, Lack, Metric},
};

// In the order in which their alerts are listed. The module's name is the hazard's name in every output.
list::hazards! {
    wind::Wind,
    ice::Ice,
    snow::Snow,
    #[cfg(test)] soaking::Soaking,
}
