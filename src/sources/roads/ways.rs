//! OpenStreetMap's ways as features, whichever of its own formats they came in.

use super::feature::{Feature, Layer};
use crate::base::words::count;

/// The system of every position in OpenStreetMap.
const WGS_84: &str = "EPSG:4326";

#[derive(Default)]
pub(super) struct Ways {
    pub layer: Layer,
    broken: usize,
}

impl Ways {
    /// With no line as yet.
    pub(super) fn tagged<'a>(&mut self, id: &'a str, tags: impl Iterator<Item = (&'a str, &'a str)>) -> Feature {
        let mut feature = Feature::default();
        for (name, value) in tags.chain([("osm_id", id)]) {
            feature.set(name, value, &mut self.layer.names);
        }
        feature
    }

    /// `points` has the longitude and latitude of each of its nodes that is in the file.
    pub(super) fn add(&mut self, mut feature: Feature, points: &[Option<[f64; 2]>]) {
        self.broken += usize::from(points.contains(&None));
        feature.lines = points.split(Option::is_none).map(|run| run.iter().flatten().copied().collect()).collect();
        self.layer.features.push(feature);
    }

    pub(super) fn into_layer(self) -> Layer {
        if self.broken > 0 {
            let ways = count(self.broken, "way");
            tracing::warn!("nodes of {ways} are not in the file, so the stretches at them are left out");
        }
        Layer { system: Some(WGS_84.to_owned()), ..self.layer }
    }
}
