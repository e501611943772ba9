//! The stored rain, as the refit and the risk study read it: a batch of hours at a time.

use std::{collections::BTreeMap, sync::Arc};

use anyhow::Result;

use crate::{
    base::time::Hour,
    model::{
        network::{Network, Segments, index::PointIndex},
        rain::field::{CodedField, CodedRain},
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
    index: PointIndex,
}

impl Past {
    pub(crate) fn all(history: &dyn History, present: &Segments) -> BTreeMap<i64, Self> {
        let kilometres = PointIndex::new(present.middles.iter().copied());
        let relate = |network: &Network| {
            let segments = network.segments();
            let present = segments.middles.iter().map(|&middle| nearest_within_reach(&kilometres, middle)).collect();
            Self { index: PointIndex::new(segments.middles.iter().copied()), segments, present }
        };
        history.networks().iter().map(|(&version, network)| (version, relate(network))).collect()
    }

    pub(crate) fn segment_at(&self, place: crate::base::geo::Point) -> Option<usize> {
        nearest_within_reach(&self.index, place)
    }
}

fn nearest_within_reach(index: &PointIndex, place: crate::base::geo::Point) -> Option<usize> {
    index.nearest(place).filter(|&(_, metres)| metres <= COUNTERPART_M).map(|(found, _)| found)
}

/// A value for every rain code. Years of rain hold only some thousands of distinct codes, so sums go through one.
#[derive(Clone)]
pub(crate) struct ByCode<T>(Vec<T>);

impl<T: Copy + Default + PartialEq> ByCode<T> {
    pub(crate) fn new() -> Self {
        Self(vec![T::default(); CodedRain::MEANS * CodedRain::SPREADS])
    }

    #[inline]
    pub(crate) fn at(&self, code: CodedRain) -> T {
        self.0[usize::from(code.mean) * CodedRain::SPREADS + usize::from(code.spread)]
    }

    #[inline]
    pub(crate) fn at_mut(&mut self, code: CodedRain) -> &mut T {
        &mut self.0[usize::from(code.mean) * CodedRain::SPREADS + usize::from(code.spread)]
    }

    /// The codes of known rain that have a value.
    pub(crate) fn filled(&self) -> impl Iterator<Item = (CodedRain, T)> {
        let code = |slot: usize| CodedRain {
            mean: (slot / CodedRain::SPREADS) as u16,
            spread: (slot % CodedRain::SPREADS) as u8,
        };
        self.0
            .iter()
            .enumerate()
            .skip(CodedRain::SPREADS)
            .filter(|(_, value)| **value != T::default())
            .map(move |(slot, value)| (code(slot), *value))
    }
}
