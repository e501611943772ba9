//! Where new rain gauges would cut the uncertainty along the roads most.

mod read;
mod study;
mod tables;

pub(crate) use self::{
    study::{Settings, Study},
    tables::text,
};
