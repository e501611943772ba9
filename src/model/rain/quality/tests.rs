use super::*;
use crate::{
    base::geo::{Bounds, Point},
    model::radar::raster::Grid,
};

fn stations(count: u32) -> Vec<Station> {
    let place = |i: u32| Point::new(f64::from(i % 5) * 9000.0, f64::from(i / 5) * 9000.0);
    (0..count).map(|i| Station { id: i.to_string(), name: String::new(), place: place(i), altitude_m: None }).collect()
}

/// What becomes of gauge 7 in the last of `hours` in which it reads `own`, and the others `rest`.
fn verdict(hours: usize, own: Reading, rest: Reading, radar_mm: Option<f32>) -> Option<Check> {
    let stations = stations(25);
    let grid = Grid::covering(&Bounds::around([Point::default()], 50_000.0), 1000.0);
    let radar = radar_mm.map(|mm| Raster::from_fn(grid, |_, _| mm));
    let readings: Vec<_> = (0..25).map(|i| Some(if i == 7 { own } else { rest })).collect();
    let mut inspector = Inspector::new(&stations);
    let last = (0..hours).map(|_| inspector.inspect(&stations, &readings, radar.as_ref()).rejected).last().unwrap();
    assert!(last.iter().all(|(station, _)| *station == 7), "{last:?}");
    last.first().map(|(_, rejection)| rejection.check)
}

fn live(mm: f32) -> Reading {
    Reading { mm, quality: Quality::Unchecked }
}

#[test]
fn each_kind_of_fault_is_caught() {
    assert_eq!(verdict(1, Reading { mm: 1.0, quality: Quality::Suspect }, live(1.0), None), Some(Check::Suspect));
    assert_eq!(verdict(1, live(-1588.0), live(0.0), None), Some(Check::Impossible));
    assert_eq!(verdict(1, live(20.0), live(0.0), Some(0.0)), Some(Check::Radar));
    assert_eq!(verdict(1, live(0.0), live(15.0), Some(15.0)), Some(Check::Radar));
    assert_eq!(verdict(1, live(60.0), live(0.2), None), Some(Check::Neighbours));
    assert_eq!(verdict(20, live(0.8), live(0.0), None), Some(Check::StuckWet));
    assert_eq!(verdict(40, live(0.0), live(0.6), None), Some(Check::StuckDry));
}

#[test]
fn real_rain_is_kept() {
    assert_eq!(verdict(1, live(25.0), live(0.0), None), None, "a lone shower");
    assert_eq!(verdict(1, live(45.0), live(0.0), Some(20.0)), None, "a cloudburst that the radar saw");
    assert_eq!(verdict(1, live(30.0), live(20.0), Some(0.0)), None, "a storm that the radar missed");
    assert_eq!(verdict(1, Reading { mm: 60.0, quality: Quality::Checked }, live(0.0), Some(0.0)), None);
    assert_eq!(verdict(40, live(0.8), live(0.0), Some(0.5)), None, "hill drizzle that the radar saw");
}

#[test]
fn a_gauge_with_no_neighbours_is_believed_when_wet_and_not_when_long_dry() {
    let grid = Grid::covering(&Bounds::around([Point::default()], 5000.0), 1000.0);
    let rejections = |mm: f32, radar_mm: f32| {
        let stations = stations(1);
        let radar = Raster::from_fn(grid, |_, _| radar_mm);
        let mut inspector = Inspector::new(&stations);
        (0..6).map(|_| inspector.inspect(&stations, &[Some(live(mm))], Some(&radar)).rejected.len()).collect::<Vec<_>>()
    };
    assert_eq!(rejections(12.0, 0.0), [0; 6]);
    assert_eq!(rejections(0.0, 6.0), [0, 0, 0, 1, 1, 1]);
}

#[test]
fn checked_readings_tighten_the_error() {
    let checked = Reading { mm: 0.6, quality: Quality::Checked };
    assert_eq!(verdict(1, live(9.0), checked, Some(0.6)), None);
    let stations = stations(25);
    let radar = Raster::from_fn(Grid::covering(&Bounds::around([Point::default()], 50_000.0), 1000.0), |_, _| 0.6);
    let (mut inspector, mut readings) = (Inspector::new(&stations), vec![Some(checked); 25]);
    for _ in 0..20 {
        inspector.inspect(&stations, &readings, Some(&radar));
    }
    readings[7] = Some(live(9.0));
    assert_eq!(inspector.inspect(&stations, &readings, Some(&radar)).rejected[0].1.check, Check::Radar);
}
