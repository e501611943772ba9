//! A user's choice of a grid: the built-in one, none, or a file.

use std::{ffi::OsString, path::PathBuf};

use anyhow::Result;

use crate::{
    base::geo::Point,
    model::network::ground::normals::Normals,
    sources::{account::Reader, grids::annual_rain},
};

pub(crate) const BUILT_IN: &str = "built-in";
pub(crate) const NONE: &str = "none";

#[derive(Clone)]
pub(crate) enum GridChoice {
    BuiltIn,
    Off,
    File(PathBuf),
}

impl From<OsString> for GridChoice {
    fn from(given: OsString) -> Self {
        match given.to_str().map(str::to_lowercase).as_deref() {
            Some(BUILT_IN) => Self::BuiltIn,
            Some(NONE) => Self::Off,
            _ => Self::File(given.into()),
        }
    }
}

impl GridChoice {
    /// As the normal rain round `places`.
    pub(super) fn normals(&self, places: &[Point], reader: &Reader) -> Result<Normals> {
        Ok(match self {
            Self::BuiltIn => Normals::BuiltIn,
            Self::Off => Normals::Off,
            Self::File(path) => Normals::Given(annual_rain::read(path, places, reader)?),
        })
    }
}
