//! OpenStreetMap's ways as features, whichever of its own formats they came in.

use super::feature::{Feature, Layer};

/// The system of every position in OpenStreetMap.
const WGS_84: &str = "EPSG:4326";

#[derive(Default)]
pub(super) struct Ways {
    pub layer: Layer,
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
        self.layer.broken_ways += usize::from(points.contains(&None));
        feature.lines = points.split(Option::is_none).map(|run| run.iter().flatten().copied().collect()).collect();
        self.layer.features.push(feature);
    }

    pub(super) fn into_layer(self) -> Layer {
        Layer { system: Some(WGS_84.to_owned()), ..self.layer }
    }
}
