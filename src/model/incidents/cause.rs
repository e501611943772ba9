//! The kinds of weather that disrupt a road.

use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Cause {
    /// Floods, and the slope failures that rain brings.
    Rain,
    Wind,
    Ice,
}

/// The two ways in which rain disrupts a road.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum RainCause {
    Flood,
    Landslide,
}

/// A value for each [`RainCause`].
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct ByCause<T> {
    pub flood: T,
    pub landslide: T,
}

impl<T> ByCause<T> {
    #[inline]
    pub(crate) fn map<U>(self, change: impl Fn(T) -> U) -> ByCause<U> {
        ByCause { flood: change(self.flood), landslide: change(self.landslide) }
    }

    #[inline]
    pub(crate) fn zip<U>(self, other: ByCause<U>) -> ByCause<(T, U)> {
        ByCause { flood: (self.flood, other.flood), landslide: (self.landslide, other.landslide) }
    }

    pub(crate) fn each(self) -> [(RainCause, T); 2] {
        [(RainCause::Flood, self.flood), (RainCause::Landslide, self.landslide)]
    }
}

impl ByCause<f64> {
    #[inline]
    pub(crate) fn total(self) -> f64 {
        self.flood + self.landslide
    }

    pub(crate) fn likelier(self) -> RainCause {
        if self.landslide > self.flood { RainCause::Landslide } else { RainCause::Flood }
    }
}
