//! What one hour hands on to the next.

use std::collections::BTreeMap;

use crate::model::{
    hazards::{Expected, HazardState, rain::LinkRain},
    incidents::cause::ByCause,
    network::Segments,
};

/// A count below this has died away, and one above the other is a fault that must not overflow the stored form.
const LEAST_COUNT: f64 = 1e-12;
const GREATEST_COUNT: f64 = 1e6;
/// This is a chance of one in a million for a stretch. Dropping less makes most hours all but free to store.
const LEAST_PER_KM: f64 = 1e-7;

/// It is stored with each hour, and is empty at the very start.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Carried {
    pub ongoing: OngoingDisruptions,
    /// Under the name of each hazard that keeps any.
    pub hazard_states: BTreeMap<String, HazardState>,
}

/// The disruptions by rain that are expected to be going on at the end of an hour.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct OngoingDisruptions {
    pub links: Vec<ByCause<Expected>>,
    /// For each segment. It is empty for an hour of format 1, which kept only the links.
    pub per_km: Vec<ByCause<Brief>>,
}

/// A number in 16 bits, which are the first of its single-precision form. It is good to 0.4%.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Brief(pub u16);

impl Brief {
    #[inline]
    fn new(per_km: f64) -> Self {
        const HALF_THE_LAST_BIT: u32 = 1 << (u16::BITS - 1);
        let bits = (per_km.min(GREATEST_COUNT) as f32).to_bits();
        Self(if per_km >= LEAST_PER_KM { ((bits + HALF_THE_LAST_BIT) >> u16::BITS) as u16 } else { 0 })
    }

    #[inline]
    pub(super) fn value(self) -> f64 {
        f32::from_bits(u32::from(self.0) << u16::BITS).into()
    }
}

impl OngoingDisruptions {
    /// What still lasts, and what has started. Durations are exponential.
    pub(crate) fn an_hour_later(
        &self,
        segments: &Segments,
        mean_durations_h: ByCause<f64>,
        rain: &[Option<LinkRain>],
    ) -> Self {
        let shares_lasting = mean_durations_h.map(|hours| (-1.0 / hours).exp());
        let mut later =
            Self { links: Vec::with_capacity(rain.len()), per_km: Vec::with_capacity(segments.middles.len()) };
        for (link, (own, rain)) in segments.of_link.iter().zip(rain).enumerate() {
            let before = self.links.get(link).copied().unwrap_or_default();
            let lasting = before.zip(shares_lasting).map(|(before, share)| before.times(share));
            let starting = rain.as_ref().map(|rain| rain.starting).unwrap_or_default();
            let now = lasting.zip(starting).map(|(lasting, starting)| lasting.plus(starting));
            later.links.push(now.map(|now| Expected { count: as_stored(now.count), sd: as_stored(now.sd) }));

            // A link's segments are all of one length.
            let per_km = 1.0 / segments.length_km[own.start];
            let spread_evenly = before.map(|before| before.count * per_km / own.len() as f64);
            for (number, segment) in own.clone().enumerate() {
                let before = self.per_km.get(segment).map_or(spread_evenly, |before| before.map(Brief::value));
                let lasting = before.zip(shares_lasting).map(|(before, share)| before * share);
                let starting = rain.as_ref().map(|rain| rain.by_segment[number]).unwrap_or_default();
                later
                    .per_km
                    .push(lasting.zip(starting).map(|(lasting, starting)| Brief::new(lasting + starting * per_km)));
            }
        }
        later
    }
}

/// In single precision, since a restart must carry on exactly as an unbroken run does.
/// A NaN, which makes its own hour unknown, is not carried on.
fn as_stored(count: f64) -> f64 {
    if count >= LEAST_COUNT { f64::from(count.min(GREATEST_COUNT) as f32) } else { 0.0 }
}
