//! The planning studies, each with its model, its readers and its report.

pub(crate) mod damage;
pub(crate) mod figures;
pub(crate) mod freezing_rain;
pub(crate) mod risk;
pub(crate) mod storms;
