//! An hour's links in the form of [`codec::pack_columns`], written straight from the reports.
//!
//! Going through a tree of JSON values takes longer than kriging the hour. A test keeps the two ways equal.

use anyhow::Result;
use serde::{Serialize, Serializer, ser::SerializeMap};

use super::codec;
use crate::model::{assessment::report::LinkReport, rain::WINDOWS_H};

/// A link's own description, which the network holds and which is left out.
pub(super) const FROM_NETWORK: [&str; 3] = ["id", "road", "name"];

/// There is at least one link, and all have the same hazards. Reports, consequences and the outlook are not
/// stored.
pub(super) fn pack(links: &[LinkReport]) -> Result<Vec<u8>> {
    codec::pack_json(&Columns(links))
}

struct Columns<'a>(&'a [LinkReport]);

#[derive(Serialize)]
struct Causes<F, L> {
    flood: F,
    landslide: L,
}

/// A JSON array, or an object, of what the function yields.
struct Array<F>(F);
struct Object<F>(F);

impl<F: Fn() -> I, I: Iterator<Item: Serialize>> Serialize for Array<F> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_seq(self.0())
    }
}

impl<F: Fn() -> I, I: Iterator<Item = (K, V)>, K: Serialize, V: Serialize> Serialize for Object<F> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_map(self.0())
    }
}

impl Columns<'_> {
    fn of<T: Serialize>(&self, field: impl Fn(&LinkReport) -> T + Copy) -> impl Serialize {
        Array(move || self.0.iter().map(field))
    }
}

impl Serialize for Columns<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let first = &self.0[0];
        let hazards =
            || first.hazards.iter().map(|(name, _)| (name, self.of(move |link| link.hazards.get(name).copied())));
        let condition = |name| {
            codec::into_columns(self.0.iter().map(|link| serde_json::json!(link.conditions.get(name))).collect())
        };
        let conditions = || first.conditions.iter().map(|(name, _)| (name, condition(name)));
        let rain_mm = || WINDOWS_H.into_iter().map(|hours| (hours, self.of(move |link| link.rain_mm.over(hours))));

        let mut columns = serializer.serialize_map(None)?;
        columns.serialize_entry("level", &self.of(|link| link.level))?;
        columns.serialize_entry("probability", &self.of(|link| link.probability))?;
        columns.serialize_entry("low", &self.of(|link| link.low))?;
        columns.serialize_entry("high", &self.of(|link| link.high))?;
        columns.serialize_entry("expected_disruptions", &self.of(|link| link.expected_disruptions))?;
        columns.serialize_entry("stretch_probability", &self.of(|link| link.stretch_probability))?;
        columns.serialize_entry("worst_place", &Array(|| self.0.iter().map(|link| &link.worst_place)))?;
        columns.serialize_entry("hazards", &Object(hazards))?;
        let floods = self.of(|link| link.rain_causes.flood);
        let landslides = self.of(|link| link.rain_causes.landslide);
        columns.serialize_entry("rain_causes", &Causes { flood: floods, landslide: landslides })?;
        columns.serialize_entry("conditions", &Object(conditions))?;
        columns.serialize_entry("rain_mm", &Object(rain_mm))?;
        columns.serialize_entry("driving_window_h", &self.of(|link| link.driving_window_h))?;
        columns.serialize_entry("basis", &self.of(|link| link.basis))?;
        columns.serialize_entry("gap", &self.of(|link| link.gap))?;
        columns.serialize_entry("in_doubt", &self.of(|link| link.in_doubt))?;
        columns.serialize_entry("coverage", &self.of(|link| link.coverage))?;
        columns.serialize_entry("incomplete", &self.of(|link| link.incomplete))?;
        columns.serialize_entry("extrapolated", &self.of(|link| link.extrapolated))?;
        columns.end()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::{
        assessment::{report::RainTotals, tests::assessed_with},
        hazards::Condition,
        levels::Level,
        network::schematic::schematic,
        roads::PreparedRoads,
    };

    /// A field that is added to a link's report and not to its columns fails here.
    #[test]
    fn the_columns_are_those_of_the_general_packing() {
        let roads = PreparedRoads::new(1, schematic().into()).unwrap();
        let chances = (0..).map(|link| [1e-9, 0.02, 0.5].map(|chance| chance / f64::from(link + 1)));
        let mut links = assessed_with(&roads, chances).links;
        let gale = Condition::new(Level::Amber, Level::Red, 31.5, "a \"gale\"".into());
        for (number, link) in links.iter_mut().enumerate() {
            link.conditions.insert("wind", Some(gale.clone()));
            link.conditions.insert("ice", (number % 2 == 0).then(|| gale.clone()));
            link.hazards.insert("rain", link.low);
            link.expected_disruptions = Some(number as f64);
            link.rain_mm = RainTotals::new([1.0, 2.5, 3.0, 4.0, number as f64]);
        }
        let left_out = [&FROM_NETWORK[..], &["reported"]].concat();
        assert_eq!(pack(&links).unwrap(), codec::pack_columns(&links, &left_out).unwrap());
    }
}
