//! Expected annual flood damage to roads, with noise that is correlated in space (the NGI method).
//!
//! Water of depth h and speed v destroys the share `I e^ε / (1 + I e^ε)` of a road, where I is a sum of h, v and h v²
//! with the paper's coefficients. The noise ε stands for all that is not known of how well each place resists. It is
//! normal, and its correlation over a distance d is exp(-d / l). The share is integrated over the exceedance
//! probability by the trapezoid rule, and then along the roads. Points should be under half the shortest l apart, and
//! about as far apart as the maps' cells.
//!
//! It departs from the paper in three ways:
//!
//! - The paper factors the whole covariance matrix, where `noise` uses Vecchia's approximation.
//! - It takes damage at a line's own vertices and noise on a 200 m raster. Here both are at the middles of equal
//!   pieces.
//! - It fits its table at the depths and speeds of the rarest flood. Here they come from flooded roads on all the maps,
//!   so its table will not give back its coefficients.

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
