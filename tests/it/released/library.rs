//! A program that uses every public Rust item. Losing one, or changing its signature, stops the tests from compiling.

use std::{
    fmt::{Debug, Display},
    hash::Hash,
    panic::{RefUnwindSafe, UnwindSafe},
    process::ExitCode,
    str::FromStr,
};

use chrono::{DateTime, Utc};
use serde::{Serialize, de::DeserializeOwned};
use serde_json::json;
use trunkwatch::{
    Point,
    fragility::{Curve, Curves},
    kriging::{self, Estimate, Gauge, Kriging, Method, Model, Site, Variogram},
    radar::{self, Frame},
    resilience::{self, Link, Pathways},
};

use super::names::Names;
use crate::support::{frames, time};

/// Compiles only if the type has these traits, and those that every public type has.
macro_rules! implements {
    ($type:ty $(: $($bound:path),+)?) => {
        const _: () = {
            const fn check<T>()
            where
                T: Clone + Debug + Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + 'static $($(+ $bound)+)?,
            {
            }
            check::<$type>();
        };
    };
}

implements!(Point: Copy, Default, PartialEq, Serialize, DeserializeOwned);
implements!(Site: Copy, Default, PartialEq);
implements!(Gauge: Copy, PartialEq);
implements!(Method: Copy, Default, Eq, Ord, Hash, Display, FromStr<Err = kriging::Error>);
implements!(Model: Copy, Eq);
implements!(Variogram: Copy, PartialEq);
implements!(Estimate: Copy, PartialEq);
implements!(Kriging: Copy, Default);
implements!(kriging::Error: Eq, std::error::Error);
implements!(Frame);
implements!(radar::Error: Eq, std::error::Error);
implements!(Curve: PartialEq, Serialize, DeserializeOwned);
implements!(Curves: PartialEq, Serialize, DeserializeOwned);
implements!(Link: PartialEq);
implements!(Pathways);
implements!(resilience::Error: PartialEq, std::error::Error);

type Kriged = Result<Vec<Estimate>, kriging::Error>;
type Decoded<T> = Result<T, radar::Error>;
type Indexed<T> = Result<T, resilience::Error>;

const _: fn() -> ExitCode = trunkwatch::main;

const _: fn(f64, f64) -> Point = Point::new;
const _: fn(f64, f64) -> Option<Point> = Point::from_degrees;

const _: fn(Point) -> Site = Site::new;
const _: fn(Site, f64) -> Site = Site::with_radar_mm;
const _: fn(Site, f64) -> Site = Site::with_altitude_m;
const _: fn(Site, f64) -> Gauge = Gauge::new;
const _: fn(Model, f64, f64, f64) -> Option<Variogram> = Variogram::new;
const _: fn(&Variogram) -> Model = Variogram::model;
const _: fn(&Variogram) -> f64 = Variogram::nugget_mm2;
const _: fn(&Variogram) -> f64 = Variogram::partial_sill_mm2;
const _: fn(&Variogram) -> f64 = Variogram::length_m;
const _: fn(&Estimate) -> f64 = Estimate::mm;
const _: fn(&Estimate) -> f64 = Estimate::variance_mm2;
const _: fn(&Estimate, f64) -> f64 = Estimate::quantile_mm;
const _: fn(Method) -> Kriging = Kriging::new;
const _: fn(Kriging, Variogram) -> Kriging = Kriging::with_variogram;
const _: fn(Kriging, f64) -> Kriging = Kriging::with_mean_mm;
const _: fn(&Kriging, &[Gauge], &[Site]) -> Kriged = Kriging::estimate;
const _: fn(String) -> kriging::Error = kriging::Error::UnknownMethod;
const _: fn(usize) -> kriging::Error = kriging::Error::NoData;
const _: kriging::Error = kriging::Error::Singular;
const _: fn(Method) -> kriging::Error = kriging::Error::VariogramUnused;

const _: fn(&[u8]) -> Decoded<Vec<Frame>> = radar::decode;
const _: fn(&Frame) -> DateTime<Utc> = Frame::time;
const _: fn(&Frame) -> usize = Frame::rows;
const _: fn(&Frame) -> usize = Frame::cols;
const _: fn(&Frame, usize, usize) -> Point = Frame::cell_centre;
const _: fn(&Frame) -> &[f32] = Frame::mm_per_h;
const _: fn(&Frame, Point) -> Option<f32> = Frame::mm_per_h_at;
const _: radar::Error = radar::Error::UnknownFormat;
const _: fn(String) -> radar::Error = radar::Error::Damaged;
const _: fn(String) -> radar::Error = radar::Error::NotObservedRain;
const _: fn(String) -> radar::Error = radar::Error::Unsupported;

const _: fn(&Curve) -> usize = Curve::window_h;
const _: fn(&Curve, f64) -> f64 = Curve::probability_per_km;
const _: fn(&Curve, f64) -> f64 = Curve::rate_per_km_h;
const _: fn() -> Curves = Curves::starting;
const _: fn(&Curves) -> bool = Curves::is_calibrated;
const _: fn(&Curves, usize) -> Option<&Curve> = Curves::curve;
const _: fn(&Curves, [f64; 5]) -> f64 = Curves::rate_per_km_h;

const _: fn(&[Link], &[&str]) -> Indexed<Pathways> = Pathways::find;
const _: fn(&Pathways) -> f64 = Pathways::baseline;
const _: fn(&Pathways, &[f64]) -> Indexed<f64> = Pathways::wipw;
const _: fn(&Pathways, f64) -> f64 = Pathways::performance_reduction;
const _: resilience::Error = resilience::Error::NoLinks;
const _: fn(usize) -> resilience::Error = resilience::Error::BadLink;
const _: fn(String) -> resilience::Error = resilience::Error::UnknownNode;
const _: fn(usize) -> resilience::Error = resilience::Error::BadReliabilities;

/// Generic, since a caller may pass anything that turns into a `String`.
fn link_between(from: impl Into<String>, to: impl Into<String>) -> Link {
    Link::new(from, to, 10.0_f64, Some(5000.0_f64))
}

#[test]
fn a_point_is_exactly_two_public_numbers() {
    const PLACE: Point = Point::new(1.5, 2.5);
    let Point { easting, northing } = PLACE;
    let [easting, northing]: [f64; 2] = [easting, northing];
    assert_eq!(Point { easting, northing }, PLACE);
    assert_eq!(serde_json::from_value::<Point>(json!({"easting": 1.5, "northing": 2.5})).unwrap(), PLACE);
}

#[test]
fn methods_keep_their_names_and_their_order() {
    let methods = [
        (Method::Simple, "simple"),
        (Method::Ordinary, "ordinary"),
        (Method::Universal, "universal"),
        (Method::DriftRadar, "drift-radar"),
        (Method::DriftXyRadar, "drift-xy-radar"),
        (Method::DriftAltitude, "drift-altitude"),
        (Method::Regression, "regression"),
        (Method::RegressionXyRadar, "regression-xy-radar"),
        (Method::Radar, "radar"),
        (Method::Merged, "merged"),
    ];
    for (method, name) in methods {
        assert_eq!(method.to_string(), name);
        assert_eq!(name.parse(), Ok(method));
    }
    assert!(methods.is_sorted());
}

#[test]
fn gauges_are_built_changed_and_kriged() {
    let mut gauge = Gauge::new(Site::default(), 0.0);
    gauge.rain_mm = 3.0_f64;
    gauge.site.place = Point::new(200_000.0, 700_000.0);
    gauge.site.radar_mm = Some(2.0_f64);
    gauge.site.altitude_m = Some(50.0_f64);
    let Gauge { site, .. } = gauge;
    assert_eq!(site, Site::new(site.place).with_radar_mm(2.0).with_altitude_m(50.0));

    for model in [Model::Exponential, Model::Spherical, Model::Gaussian] {
        let variogram = Variogram::new(model, 1.5, 12.0, 25_000.0).unwrap();
        let kriging = Kriging::new(Method::Simple).with_variogram(variogram).with_mean_mm(3.0);
        assert_eq!(kriging.estimate(&[gauge], &[site]).unwrap().len(), 1);
    }
}

#[test]
fn a_radar_file_is_decoded() {
    let frames = radar::decode(&frames::nimrod(time(0), 2, 3, |_, _| 0)).unwrap();
    assert_eq!((frames[0].time(), frames[0].rows(), frames[0].cols()), (time(0), 2, 3));
    assert!(matches!(radar::decode(b"not radar"), Err(radar::Error::UnknownFormat)));
}

#[test]
fn curves_keep_their_windows_and_their_json() {
    let curves = Curves::starting();
    for window_h in [1, 3, 6, 12, 24] {
        assert_eq!(curves.curve(window_h).map(Curve::window_h), Some(window_h));
    }
    let mut names = Names::default();
    names.add_json("Point", &json!(Point::default()));
    names.add_json("Curve", &json!(curves.curve(1)));
    names.add_json("Curves", &json!(curves));
    names.assert_includes("0.1.0/library-json.txt");
}

#[test]
fn links_are_built_changed_and_indexed() {
    let mut link = link_between("A", String::from("B"));
    link.from = String::from("C");
    link.to = String::from("D");
    link.length_km = 20.0_f64;
    link.aadf = None::<f64>;
    let pathways = Pathways::find(&[link], &["C"]).unwrap();
    assert_eq!(pathways.wipw(&[1.0]), Ok(pathways.baseline()));
    assert!(matches!(Pathways::find(&[], &[]), Err(resilience::Error::NoLinks)));
}
