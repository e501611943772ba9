//! What one hour hands on to the next.

use std::collections::BTreeMap;

use crate::model::{
    fragility::{Curves, durations::TwoKinds},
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
    /// For each segment, the floods among those that are of the kind that lingers. Empty if there is only one kind.
    pub lingering_per_km: Vec<Brief>,
    /// For each link, the floods of this hour that will be logged in the next. Empty if there is no such delay.
    pub unlogged: Vec<f32>,
}

/// A number in 16 bits, which are the first of its single-precision form. It is good to 0.4%.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Brief(pub u16);

impl Brief {
    #[inline]
    pub(crate) fn new(count: f64) -> Self {
        const HALF_THE_LAST_BIT: u32 = 1 << (u16::BITS - 1);
        let bits = (as_stored(count) as f32).to_bits();
        Self(((bits + HALF_THE_LAST_BIT) >> u16::BITS) as u16)
    }

    #[inline]
    fn per_km(count: f64) -> Self {
        if count >= LEAST_PER_KM { Self::new(count) } else { Self(0) }
    }

    #[inline]
    pub(crate) fn value(self) -> f64 {
        f32::from_bits(u32::from(self.0) << u16::BITS).into()
    }
}

/// The share of each kind of disruption that outlasts an hour.
struct Lasting {
    brief_flood: f64,
    lingering_flood: f64,
    landslide: f64,
}

impl Lasting {
    fn under(curves: &Curves) -> Self {
        let share = |mean_h: f64| (-1.0 / mean_h).exp();
        let mean_h = |of_kind: fn(TwoKinds) -> f64| curves.durations.map_or(curves.mean_duration_h.value, of_kind);
        Self {
            brief_flood: share(mean_h(|kinds| kinds.brief_mean_h)),
            lingering_flood: share(mean_h(|kinds| kinds.lingering_mean_h)),
            landslide: share(curves.landslide_duration_h()),
        }
    }

    /// Where so many of `floods` are lingering.
    #[inline]
    fn shares(&self, lingering: f64, floods: f64) -> ByCause<f64> {
        let lingering_share = if lingering > 0.0 { (lingering / floods).min(1.0) } else { 0.0 };
        let flood = self.brief_flood + lingering_share * (self.lingering_flood - self.brief_flood);
        ByCause { flood, landslide: self.landslide }
    }
}

impl OngoingDisruptions {
    /// What still lasts, and what has started.
    pub(crate) fn an_hour_later(&self, segments: &Segments, curves: &Curves, rain: &[Option<LinkRain>]) -> Self {
        let lasting = Lasting::under(curves);
        // Curves with one kind of flood handed on no lingering ones, and theirs must not all be taken as brief.
        let if_untold = curves.durations.map_or(0.0, TwoKinds::lingering_at_any_time);
        let mut later = Self {
            links: Vec::with_capacity(rain.len()),
            per_km: Vec::with_capacity(segments.middles.len()),
            ..Self::default()
        };
        for (link, (own, rain)) in segments.of_link.iter().zip(rain).enumerate() {
            let before = self.links.get(link).copied().unwrap_or_default();
            // A link's segments are all of one length.
            let per_km = 1.0 / segments.length_km[own.start];
            let spread_evenly = before.map(|before| before.count * per_km / own.len() as f64);
            let mut all_lingering = 0.0;
            let mut all_floods = 0.0;
            for (number, segment) in own.clone().enumerate() {
                let before = self.per_km.get(segment).map_or(spread_evenly, |before| before.map(Brief::value));
                let lingering = self.lingering_per_km.get(segment).map_or(before.flood * if_untold, |own| own.value());
                all_lingering += lingering;
                all_floods += before.flood;
                let left = before.zip(lasting.shares(lingering, before.flood)).map(|(before, share)| before * share);
                let starting = rain.as_ref().map(|rain| rain.by_segment[number]).unwrap_or_default();
                later.per_km.push(left.zip(starting).map(|(left, starting)| Brief::per_km(left + starting * per_km)));
                if let Some(kinds) = curves.durations {
                    let new = kinds.lingering_share * starting.flood * per_km;
                    later.lingering_per_km.push(Brief::per_km(lingering * lasting.lingering_flood + new));
                }
            }

            let left = before.zip(lasting.shares(all_lingering, all_floods)).map(|(before, share)| before.times(share));
            let starting = rain.as_ref().map(|rain| rain.starting).unwrap_or_default();
            later.links.push(left.zip(starting).map(|(left, starting)| rounded(left.plus(starting))));
            if curves.logged_next_hour > 0.0 {
                later.unlogged.push(as_stored(curves.logged_next_hour * starting.flood.count) as f32);
            }
        }
        later
    }

    /// The disruptions that are expected to be logged on each link in this hour. `before` is of the hour before.
    pub(super) fn logged(&self, before: &Self, rain: &[Option<LinkRain>]) -> Vec<f64> {
        let unlogged = |of: &Self, link: usize| of.unlogged.get(link).copied().map_or(0.0, f64::from);
        let on_link = |(link, rain): (usize, &Option<LinkRain>)| {
            let starting = rain.as_ref().map_or(0.0, |rain| rain.starting.map(|starting| starting.count).total());
            starting - unlogged(self, link) + unlogged(before, link)
        };
        rain.iter().enumerate().map(on_link).collect()
    }
}

fn rounded(Expected { count, low, high }: Expected) -> Expected {
    Expected { count: as_stored(count), low: Brief::new(low).value(), high: Brief::new(high).value() }
}

/// In single precision, since a restart must carry on exactly as an unbroken run does.
/// A NaN, which makes its own hour unknown, is not carried on.
fn as_stored(count: f64) -> f64 {
    if count >= LEAST_COUNT { f64::from(count.min(GREATEST_COUNT) as f32) } else { 0.0 }
}
