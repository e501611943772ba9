//! The units that files give their numbers in, and how each is turned into ours.

use crate::base::{text::key, words::some_of};

pub(crate) struct Unit {
    pub name: &'static str,
    /// Each as its [`spelling`].
    spellings: &'static [&'static str],
    /// Ours is this times the file's, plus `offset`.
    scale: f64,
    offset: f64,
}

const fn unit(name: &'static str, spellings: &'static [&'static str], scale: f64) -> Unit {
    Unit { name, spellings, scale, offset: 0.0 }
}

/// What is said of a column or a map that gives no unit.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Unstated {
    /// Nothing, since only one unit is in use.
    Usual,
    Noted,
    /// A warning too, since another unit is as common and its numbers look no different.
    Doubtful,
}

pub(crate) struct Quantity {
    /// Ours is the first.
    units: &'static [Unit],
    pub unstated: Unstated,
}

const M_PER_FOOT: f64 = 0.3048;
const M_PER_MILE: f64 = 1609.344;
const M_PER_NAUTICAL_MILE: f64 = 1852.0;
const S_PER_HOUR: f64 = 3600.0;

const MM: &[&str] = &["mm", "millimetre", "millimetres", "millimeter", "millimeters"];
const CM: &[&str] = &["cm", "centimetre", "centimetres", "centimeter", "centimeters"];
const M: &[&str] = &["m", "metre", "metres", "meter", "meters"];
const KM: &[&str] = &["km", "kilometre", "kilometres", "kilometer", "kilometers"];
const INCHES: &[&str] = &["in", "ins", "inch", "inches"];
const FEET: Unit = unit("feet", &["ft", "foot", "feet", "ussurveyfoot", "ftus", "usft"], M_PER_FOOT);

pub(crate) const RAINFALL: Quantity = Quantity {
    units: &[unit("mm", MM, 1.0), unit("cm", CM, 10.0), unit("inches", INCHES, 25.4), unit("kg/m²", &["kgm2"], 1.0)],
    unstated: Unstated::Noted,
};
pub(crate) const YEARLY_RAINFALL: Quantity = Quantity {
    units: &[
        unit("mm", MM, 1.0),
        unit("mm a year", &["mmyr", "mmyear", "mmperyear", "mmyr1", "mma"], 1.0),
        unit("cm", CM, 10.0),
        unit("m", M, 1000.0),
        unit("inches", INCHES, 25.4),
    ],
    unstated: Unstated::Noted,
};
const SPEEDS: &[Unit] = &[
    unit("m/s", &["ms", "ms1", "mps", "msec", "mpers", "metrespersecond", "meterspersecond"], 1.0),
    unit("km/h", &["kmh", "kph", "kmh1", "kmhr", "kmph"], 1000.0 / S_PER_HOUR),
    unit("mph", &["mph", "mih", "milesperhour"], M_PER_MILE / S_PER_HOUR),
    unit("knots", &["kn", "kt", "kts", "knot", "knots"], M_PER_NAUTICAL_MILE / S_PER_HOUR),
    unit("ft/s", &["fts", "fps"], M_PER_FOOT),
];
pub(crate) const WIND_SPEED: Quantity = Quantity { units: SPEEDS, unstated: Unstated::Doubtful };
pub(crate) const WATER_SPEED: Quantity = Quantity { units: SPEEDS, unstated: Unstated::Noted };
pub(crate) const TEMPERATURE: Quantity = Quantity {
    units: &[
        unit("°C", &["c", "ºc", "oc", "degc", "degreesc", "celsius", "degreescelsius"], 1.0),
        Unit { offset: -32.0 / 1.8, ..unit("°F", &["f", "ºf", "degf", "degreesf", "fahrenheit"], 1.0 / 1.8) },
        Unit { offset: -273.15, ..unit("kelvin", &["k", "kelvin"], 1.0) },
    ],
    unstated: Unstated::Noted,
};
/// A height or a depth.
pub(crate) const HEIGHT: Quantity = Quantity {
    units: &[
        unit("m", M, 1.0),
        unit("m above sea level", &["maod", "mod", "masl", "mamsl"], 1.0),
        unit("cm", CM, 0.01),
        unit("mm", MM, 0.001),
        FEET,
        unit("inches", INCHES, 0.0254),
    ],
    unstated: Unstated::Noted,
};
pub(crate) const LENGTH: Quantity = Quantity {
    units: &[unit("km", KM, 1.0), unit("m", M, 0.001), unit("miles", &["mi", "mile", "miles"], M_PER_MILE / 1000.0)],
    unstated: Unstated::Doubtful,
};
pub(crate) static GRID_POSITION: Quantity = Quantity {
    units: &[
        unit("m", M, 1.0),
        unit("km", KM, 1000.0),
        unit("the National Grid", &["bng", "os", "osgb", "osgb36", "27700", "epsg27700"], 1.0),
    ],
    unstated: Unstated::Usual,
};
pub(crate) const DEGREES: Quantity = Quantity {
    units: &[
        unit("degrees", &["deg", "degree", "degrees", "decimal", "decimaldegrees", "dd", "n", "e"], 1.0),
        unit("WGS 84", &["wgs84", "etrs89", "4326", "epsg4326"], 1.0),
        unit("degrees west", &["w", "degw", "degreeswest"], -1.0),
    ],
    unstated: Unstated::Usual,
};
pub(crate) const SHARE: Quantity = Quantity {
    units: &[unit("a fraction", &["fraction", "01"], 1.0), unit("per cent", &["percent", "pct"], 0.01)],
    unstated: Unstated::Usual,
};

const ALL: [&Quantity; 8] = [&RAINFALL, &WIND_SPEED, &TEMPERATURE, &HEIGHT, &LENGTH, &GRID_POSITION, &DEGREES, &SHARE];

/// As [`key`], which would leave nothing of a per cent sign.
fn spelling(text: &str) -> String {
    key(&text.replace('%', "percent").replace('²', "2"))
}

pub(super) fn is_a_unit(text: &str) -> bool {
    ALL.iter().any(|quantity| quantity.unit(text).is_some())
}

impl Quantity {
    pub(crate) fn own(&self) -> &'static Unit {
        &self.units[0]
    }

    pub(crate) fn unit(&self, text: &str) -> Option<&'static Unit> {
        let spelt = spelling(text);
        self.units.iter().find(|unit| unit.spellings.contains(&spelt.as_str()))
    }

    /// For a message about a unit that is none of them.
    pub(crate) fn choices(&self) -> String {
        format!("the units that can be read are {}", some_of(self.units.iter().map(|unit| unit.name), usize::MAX - 1))
    }
}

impl Unit {
    pub(crate) fn to_ours(&self, value: f64) -> f64 {
        if self.is_as_ours() { value } else { value * self.scale + self.offset }
    }

    pub(crate) fn is_as_ours(&self) -> bool {
        self.scale == 1.0 && self.offset == 0.0
    }
}

#[cfg(test)]
#[test]
fn conversions_match_the_definitions() {
    for (quantity, spelt, given, ours) in [
        (&WIND_SPEED, "MPH", 100.0, 44.704),
        (&WIND_SPEED, "km/h", 90.0, 25.0),
        (&WIND_SPEED, "kt", 9.0, 4.63),
        (&TEMPERATURE, "°F", 23.0, -5.0),
        (&TEMPERATURE, "K", 273.15, 0.0),
        (&RAINFALL, "in.", 0.5, 12.7),
        (&RAINFALL, "kg m-2", 3.0, 3.0),
        (&LENGTH, "miles", 10.0, 16.093_44),
        (&SHARE, "%", 95.0, 0.95),
    ] {
        assert!((quantity.unit(spelt).unwrap().to_ours(given) - ours).abs() < 1e-9, "{spelt}");
    }
    assert!(RAINFALL.unit("mm/h").is_none());
}
