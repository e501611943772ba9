//! Made-up tables for the examples of the storm and freezing-rain studies.

mod daily;
mod storms;

pub(crate) use self::{daily::daily_table, storms::storm_tables};
