//! Expected annual flood damage to roads, with noise that is correlated in space (the NGI method).

pub(crate) mod annual;
pub(crate) mod cautions;
mod cholesky;
pub(crate) mod costs;
pub(crate) mod example;
pub(crate) mod exposure;
pub(crate) mod field;
pub(crate) mod fit;
pub(crate) mod function;
pub(crate) mod groups;
pub(crate) mod read;
pub(crate) mod report;
pub(crate) mod results;

#[cfg(test)]
mod tests;
