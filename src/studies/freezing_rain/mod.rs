//! The chance of freezing rain on each day of the year, and what it does to the network (Ashrafi et al.).
//!
//! A region is the land nearest to one place in the records. Its chance for a day of the year is the share of its years
//! that had freezing rain, and a link's reliability is the product over the regions that it crosses. As in the paper,
//! regions are independent, and a pathway counts a region once for each of its links there. Both overstate the loss,
//! and more so on a finer grid.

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
