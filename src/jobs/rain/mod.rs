//! Rain from the user's own files: storing it, kriging it, scoring the methods and drawing it.

pub(crate) mod files;
pub(crate) mod krige;
pub(crate) mod map;
pub(crate) mod validate;
