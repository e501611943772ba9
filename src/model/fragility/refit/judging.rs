//! Stored rain and lengths as curves with one set of local powers meet them.

use std::collections::BTreeMap;

use crate::model::{
    fragility::{history::Past, local::Local},
    network::ground::Locality,
    rain::field::CodedRain,
};

/// For each version of the network, each of its segments.
pub(super) type Judging = BTreeMap<i64, Vec<Judge>>;

#[derive(Clone, Copy)]
pub(super) struct Judge {
    root_rain_factor: f32,
    pub length_factor: f64,
    pub length_km: f64,
}

impl Judge {
    #[inline]
    pub(super) fn rain(&self, code: CodedRain) -> CodedRain {
        code.times_square_of(self.root_rain_factor)
    }

    #[inline]
    pub(super) fn exposure_km(&self) -> f64 {
        self.length_km * self.length_factor
    }
}

pub(super) fn judging(pasts: &BTreeMap<i64, Past>, local: Local) -> Judging {
    let judge = |(locality, &length_km): (&Locality, &f64)| Judge {
        root_rain_factor: local.rain_factor(locality).sqrt() as f32,
        length_factor: local.length_factor(locality),
        length_km,
    };
    let of_past = |past: &Past| past.localities.iter().zip(&past.segments.length_km).map(judge).collect();
    pasts.iter().map(|(&version, past)| (version, of_past(past))).collect()
}
