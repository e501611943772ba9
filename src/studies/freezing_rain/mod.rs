//! The chance of freezing rain on each day of the year, and what it does to the network (Ashrafi et al.).

mod cases;
mod climate;
mod export;
mod links;
mod read;
mod report;
mod study;
mod tables;

pub(crate) use self::{
    export::{json, save_files},
    study::{Settings, Study},
    tables::text,
};
