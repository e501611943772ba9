//! The stored rain, as the refit and the risk study read it: a batch of hours at a time.

use std::{collections::BTreeMap, sync::Arc};

use anyhow::Result;

use crate::{
    base::{geo::Point, time::Hour},
    model::{
        network::{Network, Segments, ground::Locality, index::PointIndex},
        rain::{
            distribution::Rain,
            field::{CodedField, CodedRain},
        },
    },
};

/// A segment of an older network that is further than this from every present one has no counterpart.
const COUNTERPART_M: f64 = 1500.0;

pub(crate) struct HourField {
    pub hour: Hour,
    pub network_version: i64,
    pub field: CodedField,
}

pub(crate) trait History: Sync {
    /// The hours that it holds, in order.
    fn hours(&self) -> &[Hour];

    /// The networks that those hours were assessed on, by version.
    fn networks(&self) -> &BTreeMap<i64, Arc<Network>>;

    /// Hands over the same hours in the same batches each time that it is called.
    fn scan(&self, visit: &mut dyn FnMut(&[HourField])) -> Result<()>;
}

/// One network of the history, related to the kilometres of the present one.
pub(crate) struct Past {
    pub segments: Segments,
    /// For each segment, the present kilometre that it lies on.
    pub present: Vec<Option<usize>>,
    /// For each segment, that of the present network where it has a counterpart.
    pub localities: Vec<Locality>,
    index: PointIndex,
}

impl Past {
    /// `sites` are the kilometres of `present`.
    pub(crate) fn all(history: &dyn History, present: &Network, sites: &Segments) -> BTreeMap<i64, Self> {
        let kilometres = PointIndex::new(sites.middles.iter().copied());
        let counterpart = |&middle: &Point| kilometres.nearest_within(middle, COUNTERPART_M);
        let present_segments = present.segments();
        let present_localities = present.localities(&present_segments);
        let present_index = PointIndex::new(present_segments.middles);
        let relate = |network: &Network| {
            let segments = network.segments();
            let mut localities = network.localities(&segments);
            if network != present {
                for (locality, &middle) in localities.iter_mut().zip(&segments.middles) {
                    *locality = present_index
                        .nearest_within(middle, COUNTERPART_M)
                        .map_or(*locality, |at| present_localities[at]);
                }
            }
            let present = segments.middles.iter().map(counterpart).collect();
            Self { index: PointIndex::new(segments.middles.iter().copied()), segments, present, localities }
        };
        history.networks().iter().map(|(&version, network)| (version, relate(network))).collect()
    }

    pub(crate) fn segment_at(&self, place: Point) -> Option<usize> {
        self.index.nearest_within(place, COUNTERPART_M)
    }
}

/// A value for every rain code. Years of rain hold only some thousands of distinct codes, so sums go through one.
#[derive(Clone)]
pub(crate) struct ByCode<T>(Vec<T>);

impl<T: Copy + Default + PartialEq> ByCode<T> {
    pub(crate) fn new() -> Self {
        Self(vec![T::default(); CodedRain::MEANS * CodedRain::SPREADS])
    }

    /// Unknown rain has the default value.
    pub(crate) fn from_fn(value: impl Fn(Rain) -> T) -> Self {
        let slots = 0..CodedRain::MEANS * CodedRain::SPREADS;
        Self(slots.map(|slot| code_in(slot).rain().map(&value).unwrap_or_default()).collect())
    }

    #[inline]
    pub(crate) fn at(&self, code: CodedRain) -> T {
        self.0[slot_of(code)]
    }

    #[inline]
    pub(crate) fn at_mut(&mut self, code: CodedRain) -> &mut T {
        &mut self.0[slot_of(code)]
    }

    /// The codes of known rain that have a value.
    pub(crate) fn filled(&self) -> impl Iterator<Item = (CodedRain, T)> {
        // A mean of zero stands for unknown, and has the first slots.
        let known = self.0.iter().copied().enumerate().skip(CodedRain::SPREADS);
        known.filter(|(_, value)| *value != T::default()).map(|(slot, value)| (code_in(slot), value))
    }
}

/// The table is flat because it is read at random in the innermost loops, where this costs one bounds check.
#[inline]
fn slot_of(code: CodedRain) -> usize {
    usize::from(code.mean) * CodedRain::SPREADS + usize::from(code.spread)
}

fn code_in(slot: usize) -> CodedRain {
    CodedRain { mean: (slot / CodedRain::SPREADS) as u16, spread: (slot % CodedRain::SPREADS) as u8 }
}
