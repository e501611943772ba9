//! One version of the curves, laid on the segments of one network.

use std::borrow::Cow;

use super::{
    curves::{Curves, WeakSpot},
    slides::Slides,
};
use crate::{
    base::geo::Point,
    model::{
        incidents::cause::ByCause,
        network::{Segments, ground::Locality, index::PointIndex},
    },
};

/// A weak spot or district further than this from every segment was on a road that the network no longer has.
const WEAK_SPOT_REACH_M: f64 = 1500.0;

pub(crate) struct Exposure<'a> {
    pub curves: &'a Curves,
    /// The curves' own, or else the starting model, which then only says how much of their rate is landslides.
    pub slides: Cow<'a, Slides>,
    pub segments: Vec<ByCause<Exposed>>,
    pub is_steep: Vec<bool>,
}

/// How one segment meets the curves of one cause.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Exposed {
    /// The length of the curves' own road that it is as fragile as.
    pub km: f64,
    /// What its rain is multiplied by.
    pub rain_factor: f64,
}

impl<'a> Exposure<'a> {
    pub(crate) fn new(curves: &'a Curves, segments: &Segments, localities: &[Locality]) -> Self {
        let slides = curves.slides.as_ref().map_or_else(|| Cow::Owned(Slides::starting()), Cow::Borrowed);
        let spots = ByCause { flood: &curves.weak_spots, landslide: &slides.weak_spots };
        let extra_km = spots.map(|spots| extra_km(segments, spots));
        let susceptibilities = susceptibilities(segments, curves);
        let exposed = |(segment, (length_km, locality)): (usize, (&f64, &Locality))| {
            let fragile_km = (length_km * susceptibilities[segment] + extra_km.flood[segment]).max(0.0);
            let steep_km =
                length_km * slides.length_factor(segments.middles[segment], locality) + extra_km.landslide[segment];
            ByCause {
                flood: Exposed {
                    km: fragile_km * curves.local.length_factor(locality),
                    rain_factor: curves.local.rain_factor(locality),
                },
                landslide: Exposed { km: steep_km, rain_factor: slides.rain_factor(locality) },
            }
        };
        let segments = segments.length_km.iter().zip(localities).enumerate().map(exposed).collect();
        Self { curves, slides, segments, is_steep: localities.iter().map(Locality::is_steep).collect() }
    }

    /// What each model expects of one segment, with no landslide counted twice.
    #[inline]
    pub(crate) fn counted_once(&self, by_model: ByCause<f64>) -> ByCause<f64> {
        if self.curves.slides.is_some() {
            return by_model;
        }
        let landslide = by_model.landslide.min(by_model.flood);
        ByCause { flood: by_model.flood - landslide, landslide }
    }
}

/// Without the weak spots.
fn susceptibilities(segments: &Segments, curves: &Curves) -> Vec<f64> {
    let index = PointIndex::new(curves.districts.iter().map(|district| district.place));
    let at = |&middle: &Point| match index.nearest_within(middle, WEAK_SPOT_REACH_M) {
        Some(district) => curves.districts[district].susceptibility,
        None => curves.ordinary_susceptibility,
    };
    segments.middles.iter().map(at).collect()
}

fn extra_km(segments: &Segments, spots: &[WeakSpot]) -> Vec<f64> {
    let mut extra_km = vec![0.0; segments.middles.len()];
    if spots.is_empty() {
        return extra_km;
    }
    let index = PointIndex::new(segments.middles.iter().copied());
    for spot in spots {
        if let Some(segment) = index.nearest_within(spot.place, WEAK_SPOT_REACH_M) {
            extra_km[segment] += spot.extra_km;
        }
    }
    extra_km
}
