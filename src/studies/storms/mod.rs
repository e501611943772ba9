//! Wind fragility for any linear asset, from its gusts and faults (Dunn et al.).

pub(crate) mod fit;
pub(crate) mod read;
