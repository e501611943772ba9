//! Expected annual flood damage to roads, with noise that is correlated in space (the NGI method).

mod cautions;
mod cholesky;
mod correlation;
mod costs;
mod example;
mod export;
mod exposure;
mod fit;
mod function;
mod groups;
mod level;
mod noise;
mod read;
mod report;
mod samples;
mod settings;
mod study;
mod tables;
mod three_point;

#[cfg(test)]
mod tests;

pub(crate) use self::{
    cautions::cautions,
    correlation::{Correlation, Kernel},
    example::network as example_network,
    export::{json, save_files},
    settings::{BadPeriods, FitTo, Map, Settings},
    study::Study,
    tables::text,
};
