//! Rain against outside reference values and real storms.

use serde_json::{Value, json};
use trunkwatch::{
    Point,
    kriging::{Gauge, Kriging, Model, Site, Variogram},
};

use crate::support::{Work, close, list, number, shared, shared_json, text};

fn sites(table: &Value) -> Vec<Site> {
    let site = |row: usize| {
        Site::new(Point::new(number(&table["x_m"][row]), number(&table["y_m"][row])))
            .with_radar_mm(number(&table["radar_mm"][row]))
    };
    (0..list(&table["x_m"]).len()).map(site).collect()
}

#[test]
#[ignore = "needs ../shared"]
fn six_methods_match_gstools() {
    let golden = shared_json("paired/golden_kriging.json");
    let gauges: Vec<Gauge> = sites(&golden["gauges"])
        .into_iter()
        .zip(list(&golden["gauges"]["gauge_mm"]))
        .map(|(site, mm)| Gauge::new(site, number(mm)))
        .collect();
    let variogram = Variogram::new(Model::Exponential, 1.5, 12.0, 25_000.0).unwrap();
    let mut worst = 0.0_f64;
    for (name, theirs) in [
        ("simple", "simple"),
        ("ordinary", "ordinary"),
        ("universal", "universal_xy"),
        ("drift-radar", "ked_radar"),
        ("drift-xy-radar", "ked_xy_radar"),
        ("regression", "regression"),
    ] {
        let kriging = Kriging::new(name.parse().unwrap()).with_variogram(variogram).with_mean_mm(4.0);
        for (target, estimate) in kriging.estimate(&gauges, &sites(&golden["targets"])).unwrap().iter().enumerate() {
            for (found, key) in [(estimate.mm(), "estimate"), (estimate.variance_mm2(), "variance")] {
                let wanted = number(&golden["results"][theirs][key][target]);
                close(found, wanted, 1e-8);
                worst = worst.max((found - wanted).abs());
            }
        }
    }
    println!("measured: the largest gap from gstools is {worst:.1e}");
}

#[test]
#[ignore = "needs ../shared"]
fn merged_beats_gstools_on_three_real_sets() {
    for set in ["emilia", "germany", "gothenburg"] {
        let [stations, gauges, radar] =
            ["stations.csv", "gauges.csv", "radar.tar"].map(|file| shared(&format!("paired/{set}/{file}")));
        let found =
            Work::new().json(&["rain", "validate", "--stations", &stations, "--gauges", &gauges, "--radar", &radar]);
        let (merged, baseline) =
            (&found["methods"][text(&found["default"])], shared_json(&format!("paired/{set}/baseline.json")));
        // Agreeing on radar alone shows that the same readings are being scored in the same way.
        for key in ["pairs", "cc", "rmse", "mae_above_1mm"] {
            close(number(&found["methods"]["radar"][key]), number(&baseline["radar"][key]), 1e-3);
        }
        let [rmse, crps] =
            ["rmse", "crps"].map(|key| 1.0 - number(&merged[key]) / number(&baseline["gstools_ked"][key]));
        println!(
            "measured: {set}: RMSE {:.1}% and CRPS {:.1}% better than gstools; {merged}",
            100.0 * rmse,
            100.0 * crps
        );
        assert!(merged["pairs"] == baseline["gstools_ked"]["pairs"] && rmse >= 0.03 && crps >= 0.11);
        assert!((0.93..=0.99).contains(&number(&merged["coverage_95"])));
        assert!(set == "germany" || number(&merged["coverage_95_above_4mm"]) >= 0.88);
    }
}

#[test]
#[ignore = "needs ../shared"]
fn four_frames_that_follow_the_motion_come_close_to_twelve() {
    // One short link in every third cell of Scotland, so that the product's own totals can be read.
    let cells = (0..470)
        .step_by(3)
        .flat_map(|east| (530..1220).step_by(3).map(move |north| (east * 1000 + 500, north * 1000 + 500)));
    let features: Vec<_> = cells.map(|(east, north)| json!({"geometry": {"type": "LineString", "coordinates": [[east - 5, north], [east + 5, north]]}})).collect();
    let totals = |frames: &str| {
        let work = Work::new();
        work.ok(&["network", "import", &work.write("cells.geojson", json!({"features": features}).to_string())]);
        work.ok(&[
            "replay",
            "--from",
            "2018-01-01T01:00:00Z",
            "--to",
            "2018-01-01T01:00:00Z",
            "--radar",
            &shared(frames),
        ]);
        list(&work.json(&["status"])["links"]).iter().map(|link| link["rain_mm"]["1"].as_f64()).collect::<Vec<_>>()
    };
    let pairs = totals("radar/nimrod-1km-20180101").into_iter().zip(totals("radar/odim-reconstructed"));
    let mut errors: Vec<f64> = pairs
        .filter_map(|(twelve, four)| twelve.filter(|mm| *mm >= 0.5).map(|mm| (four.unwrap() / mm - 1.0).abs()))
        .collect();
    errors.sort_by(f64::total_cmp);
    let [median, ninetieth] = [0.5, 0.9].map(|share| errors[(errors.len() as f64 * share) as usize]);
    println!(
        "measured: four frames are off by a median {:.1}% and {:.1}% at the 90th centile, in {} cells",
        100.0 * median,
        100.0 * ninetieth,
        errors.len()
    );
    assert!(errors.len() > 3000 && median <= 0.11);
}

#[test]
#[ignore = "needs ../shared"]
fn new_gauges_are_proposed_far_from_the_real_ones() {
    let found = Work::with_real_network().json(&[
        "study",
        "gauges",
        "--stations",
        &shared("sepa/stations/kiwis_rain_stations_2026-05-03.csv"),
        "--count",
        "5",
    ]);
    let sites = list(&found["sites"]);
    assert!(sites.len() == 5 && sites.iter().all(|site| number(&site["nearest_gauge_km"]) > 8.0), "{found}");
    assert!(sites.is_sorted_by(|a, b| number(&a["variance_cut"]) >= number(&b["variance_cut"])));
}
