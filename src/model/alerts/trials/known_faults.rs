//! One test for each way in which a source has been seen to hide a danger, or to make one up.

use std::ops::Range;

use super::{
    Change, Kind, Level, Played, ROADS, link_at, play,
    weather::{Failure, Fault, Storm, live, observe, stations_at},
};
use crate::{
    base::{geo::Point, numeric::random},
    model::rain::{
        field::Gap,
        observations::{Observed, Station},
        quality::Check,
    },
};

const HOURS: usize = 110;
const REST_AND_BE_THANKFUL: Point = Point { easting: 223_000.0, northing: 707_500.0 };
const RANNOCH_MOOR: Point = Point { easting: 230_000.0, northing: 750_000.0 };
/// The number of the gauge at the Rest and Be Thankful.
const ROADSIDE: usize = 0;

const OVER_ARGYLL: Storm = Storm {
    centre: REST_AND_BE_THANKFUL,
    radius_m: 25_000.0,
    peak_h: 14.0,
    half_life_h: 5.0,
    peak_mm: 12.0,
    east_m_per_h: 0.0,
};
const ON_THE_MOOR: Storm =
    Storm { centre: RANNOCH_MOOR, radius_m: 7000.0, peak_mm: 36.0, half_life_h: 3.0, ..OVER_ARGYLL };

/// Every 15 km, but none within 24 km of the moor.
fn stations() -> Vec<Station> {
    let grid = (0..42).map(|at| Point::new(182e3 + f64::from(at % 6) * 15e3, 686e3 + f64::from(at / 6) * 15e3));
    let away_from_moor = grid.filter(|place| place.distance_m(RANNOCH_MOOR) >= 24_000.0);
    stations_at([REST_AND_BE_THANKFUL].into_iter().chain(away_from_moor))
}

fn played(stations: &[Station], storms: &[Storm], spoil: impl FnOnce(&mut [Observed])) -> Vec<Played> {
    let mut hours = observe(stations, storms, HOURS, 1.0, &mut random(14, 0));
    spoil(&mut hours);
    play(stations, &hours)
}

fn with(storm: Storm, failure: Failure, hours: Range<usize>) -> Vec<Played> {
    let fault = Fault { failure, hours, centre: storm.centre, radius_m: 60_000.0 };
    played(&stations(), &[storm], |hours| fault.spoil(&stations(), hours))
}

fn clean(storm: Storm) -> Vec<Played> {
    played(&stations(), &[storm], |_| ())
}

/// The roadside gauge reads these amounts from hour 10 on, and the radar reads `radar_mm` everywhere meanwhile.
fn at_the_roadside(stations: &[Station], amounts_mm: &[f32], radar_mm: f32) -> Vec<Played> {
    played(stations, &[], |hours| {
        for (hour, &mm) in hours[10..].iter_mut().zip(amounts_mm) {
            hour.readings[ROADSIDE] = live(mm);
            hour.radar.total_mm = hour.radar.total_mm.as_ref().map(|total| total.map(|_| radar_mm));
        }
    })
}

fn day_mm(hour: &Played, place: Point) -> f64 {
    hour.link(place).rain_mm.over(24).unwrap()
}

fn hour_ended(hours: &[Played], place: Point, change: Change) -> Option<usize> {
    hours.iter().position(|hour| hour.ended(&ROADS.network.links[link_at(place)].id, change))
}

fn worst_level(hours: &[Played], place: Point) -> Level {
    hours.iter().map(|hour| hour.level(place)).max().unwrap()
}

#[test]
fn a_storm_that_is_seen_to_end_is_cleared_and_raises_no_data_alert() {
    for storm in [OVER_ARGYLL, ON_THE_MOOR] {
        let hours = clean(storm);
        assert_eq!(worst_level(&hours, storm.centre), Level::Red);
        assert!(hour_ended(&hours, storm.centre, Change::Cleared).is_some());
        assert!(hours.iter().flat_map(|hour| &hour.alerts).all(|alert| alert.kind != Kind::Data && !alert.in_doubt));
    }
}

#[test]
fn gauges_that_read_zero_under_a_storm_leave_it_to_the_radar_and_raise_a_data_alert() {
    let true_mm = day_mm(&clean(OVER_ARGYLL)[20], REST_AND_BE_THANKFUL);
    for from in [1, 13] {
        let hours = with(OVER_ARGYLL, Failure::GaugesInAreaReadZero, from..HOURS);
        assert!(day_mm(&hours[20], REST_AND_BE_THANKFUL) > 0.9 * true_mm);
        let alert = hours[20].rain_alert(REST_AND_BE_THANKFUL).unwrap();
        assert!(alert.level == Level::Red && alert.in_doubt && alert.text.contains("in doubt"), "{}", alert.text);
        let told = &hours[20].data_alert("disagreement").unwrap().text;
        assert!(
            told.contains(": near ") && told.contains("a gauge has 0 mm in ") && told.contains("the radar has "),
            "{told}"
        );
    }
}

#[test]
fn a_storm_that_only_the_radar_saw_keeps_its_rain_and_is_withdrawn_when_the_radar_is_lost() {
    const LOST_AT: usize = 16;
    for failure in [Failure::RadarStops, Failure::RadarHasAHole, Failure::RadarShowsZeros, Failure::RadarRepeats] {
        let hours = with(ON_THE_MOOR, failure, LOST_AT..HOURS);
        assert_eq!(hours[LOST_AT - 1].level(RANNOCH_MOOR), Level::Red);
        let measured_mm = day_mm(&hours[LOST_AT - 1], RANNOCH_MOOR);
        assert!(hours[LOST_AT..28].iter().all(|hour| day_mm(hour, RANNOCH_MOOR) > 0.98 * measured_mm), "{failure:?}");
        assert_eq!(hours[LOST_AT].link(RANNOCH_MOOR).gap, Some(Gap::Radar), "{failure:?}");
        assert!(hours[LOST_AT].data_alert("gap").is_some(), "{failure:?}");

        let held = hours[LOST_AT + 24].rain_alert(RANNOCH_MOOR).unwrap();
        assert!(held.level == Level::Red && held.text.contains("held because the radar was lost"), "{}", held.text);
        assert_eq!(hour_ended(&hours, RANNOCH_MOOR, Change::Cleared), None, "{failure:?}");
        assert!(hour_ended(&hours, RANNOCH_MOOR, Change::Withdrawn) > Some(LOST_AT + 24), "{failure:?}");
    }
}

#[test]
fn a_rejected_hour_takes_nothing_from_the_rest_of_a_gauges_total() {
    let hours = at_the_roadside(&stations(), &[4.0, 4.0, 4.0, 4.0, 4.0, 4.0, 4.0, 4.0, 45.0, 4.0], 1.0);
    assert_eq!(hours[18].assessment.summary.inputs.gauges_rejected.len(), 1);
    assert!(day_mm(&hours[18], REST_AND_BE_THANKFUL) > 0.95 * day_mm(&hours[17], REST_AND_BE_THANKFUL));

    let hours = at_the_roadside(&stations(), &[8.0, 8.0, 8.0, 8.0, 8.0, 8.0, 8.0, 8.0, 8.0, 19.0, 8.0], 1.0);
    assert!(hours[18].level(REST_AND_BE_THANKFUL) > Level::None);
    for pair in hours[12..=20].windows(2) {
        assert!(day_mm(&pair[1], REST_AND_BE_THANKFUL) > day_mm(&pair[0], REST_AND_BE_THANKFUL));
        assert!(pair[1].level(REST_AND_BE_THANKFUL) >= pair[0].level(REST_AND_BE_THANKFUL));
    }
}

#[test]
fn a_gauge_that_goes_on_seeing_what_the_radar_misses_is_believed_and_said_to_be_in_doubt() {
    let hours = at_the_roadside(&stations(), &[18.0; 8], 0.0);
    assert_eq!(hours[10].assessment.summary.inputs.gauges_rejected[0].check, Check::Radar);
    let without_radar = played(&stations(), &[], |hours| {
        hours.iter_mut().for_each(|hour| hour.radar.total_mm = None);
        hours[10..18].iter_mut().for_each(|hour| hour.readings[ROADSIDE] = live(18.0));
    });
    let [found_mm, by_gauges_mm] = [&hours, &without_radar].map(|hours| day_mm(&hours[17], REST_AND_BE_THANKFUL));
    assert!(found_mm > 72.0 && found_mm > 0.85 * by_gauges_mm, "{found_mm} {by_gauges_mm}");
    assert!(
        hours[17].rain_alert(REST_AND_BE_THANKFUL).is_some_and(|alert| alert.level >= Level::Amber && alert.in_doubt)
    );
    let told = &hours[17].data_alert("disagreement").unwrap().text;
    assert!(told.contains("a gauge has 144 mm in 8 hours where the radar has 0 mm"), "{told}");
}

#[test]
fn a_lone_gauges_spike_is_left_out_and_its_hill_rain_is_kept() {
    let lone = stations_at([REST_AND_BE_THANKFUL, Point::new(260e3, 780e3)]);
    let hours = at_the_roadside(&lone, &[60.0, 60.0], 0.0);
    assert!(worst_level(&hours, REST_AND_BE_THANKFUL) == Level::None && hours[10].data_alert("cloudburst").is_some());

    let hours = at_the_roadside(&lone, &[3.0, 7.0, 12.0, 21.0, 34.0, 36.0, 9.0, 6.0], 0.0);
    assert!(hours.iter().all(|hour| hour.assessment.summary.inputs.gauges_rejected.is_empty()));
    assert!(worst_level(&hours, REST_AND_BE_THANKFUL) >= Level::Amber);
}

#[test]
fn a_repeated_picture_of_a_shower_raises_a_data_alert_and_no_other() {
    let shower = Storm { half_life_h: 0.5, peak_mm: 9.0, ..ON_THE_MOOR };
    let hours = with(shower, Failure::RadarRepeats, 15..HOURS);
    assert_eq!(worst_level(&hours, RANNOCH_MOOR), Level::None);
    assert!(
        hours[15..].iter().all(|hour| hour.data_alert("stuck").unwrap().text.contains("repeating an earlier picture"))
    );
}

#[test]
fn gauges_that_repeat_a_wet_day_are_left_out() {
    let hours = with(OVER_ARGYLL, Failure::GaugesRepeatADay, 28..HOURS);
    assert!(day_mm(&hours[47], REST_AND_BE_THANKFUL) < 5.0, "{}", day_mm(&hours[47], REST_AND_BE_THANKFUL));
    assert!(hours[38].data_alert("stuck").unwrap().text.contains("repeating the readings of a day before"));
    assert!(hours[28..].iter().flat_map(|hour| &hour.events).all(|event| event.change != Change::Escalated));
}

#[test]
fn a_fixed_echo_is_left_out_and_named() {
    let dry = Storm {
        peak_mm: 0.0,
        centre: ROADS.segments.middles[ROADS.segments.of_link[link_at(RANNOCH_MOOR)].start + 5],
        ..ON_THE_MOOR
    };
    let hours = with(dry, Failure::FixedEcho, 5..HOURS);
    assert!(day_mm(&hours[6], dry.centre) > 5.0 && day_mm(&hours[40], dry.centre) == 0.0);
    assert!(worst_level(&hours, dry.centre) < Level::Amber);
    assert!(hours[40].data_alert("stuck").unwrap().text.contains("an echo of 12 mm an hour stands still near"));
}

#[test]
fn a_gauge_that_blocks_keeps_the_rain_that_it_had_caught() {
    let hours = played(&stations(), &[], |hours| {
        for (number, hour) in hours.iter_mut().enumerate().skip(10).take(13) {
            let (gauge_mm, radar_mm) = if number < 20 { (7.0, 2.0) } else { (0.0, 9.0) };
            hour.readings[ROADSIDE] = live(gauge_mm);
            hour.radar.total_mm = hour.radar.total_mm.as_ref().map(|total| total.map(|_| radar_mm));
        }
    });
    let before_mm = day_mm(&hours[19], REST_AND_BE_THANKFUL);
    assert!(hours[20..24].iter().all(|hour| day_mm(hour, REST_AND_BE_THANKFUL) >= 0.95 * before_mm));
}

#[test]
fn a_speck_of_clutter_does_not_make_a_blank_radar_pass_for_a_working_one() {
    let fault = |failure| Fault { failure, hours: 16..HOURS, centre: REST_AND_BE_THANKFUL, radius_m: 0.0 };
    let hours = played(&stations(), &[ON_THE_MOOR], |hours| {
        fault(Failure::RadarShowsZeros).spoil(&stations(), hours);
        fault(Failure::FixedEcho).spoil(&stations(), hours);
    });
    assert!(hours[16].data_alert("stuck").is_some() && hour_ended(&hours, RANNOCH_MOOR, Change::Cleared).is_none());
}
