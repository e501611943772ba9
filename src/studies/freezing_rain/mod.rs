//! The chance of freezing rain on each day of the year, and what it does to the network (Ashrafi et al.).

pub(crate) mod climate;
pub(crate) mod read;
