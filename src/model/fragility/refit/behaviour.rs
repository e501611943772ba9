//! How long disruptions last, and how many close the road.

use statrs::distribution::{Beta, ContinuousCDF, Gamma};

use crate::{
    base::{
        numeric::{BELOW_HIGH, BELOW_LOW, mean, significant, standard_deviation},
        units::SECONDS_PER_HOUR,
    },
    model::{
        fragility::{conventions::JEFFREYS_CASES, curves::Ranged, durations::TwoKinds},
        incidents::Incident,
    },
};

/// Fewer incidents than this leave the assumption standing.
const FEWEST: usize = 10;
/// A road that is shut for weeks is being rebuilt, which the rain of the hour says nothing about.
const LONGEST_H: f64 = 72.0;
const DIGITS: i32 = 4;

fn ranged([value, low, high]: [f64; 3], incidents: usize) -> Ranged {
    Ranged {
        value: significant(value, DIGITS),
        low: significant(low, DIGITS),
        high: significant(high, DIGITS),
        incidents,
    }
}

/// `None` unless it has a start time and a later end.
fn duration_h(incident: &Incident) -> Option<f64> {
    let lasted = incident.end? - incident.start;
    let hours = (lasted.num_seconds() as f64 / SECONDS_PER_HOUR as f64).min(LONGEST_H);
    (incident.time_known && hours > 0.0).then_some(hours)
}

/// Their mean, and their two kinds if they have two. The limits are exact for exponential durations.
pub(super) fn durations(incidents: &[&Incident]) -> Option<(Ranged, Option<TwoKinds>)> {
    let durations_h: Vec<f64> = incidents.iter().copied().filter_map(duration_h).collect();
    if durations_h.len() < FEWEST {
        return None;
    }
    let kinds = TwoKinds::fit(&durations_h);
    let mean_h = mean(&durations_h);
    // Durations that are more scattered than exponential ones say as much as fewer of those would.
    let scatter = if kinds.is_some() { (standard_deviation(&durations_h) / mean_h).powi(2).max(1.0) } else { 1.0 };
    let count = durations_h.len() as f64 / scatter;
    // The mean, in units of the true mean, has this distribution.
    let pivot = Gamma::new(count, count).ok()?;
    let low = mean_h / pivot.inverse_cdf(BELOW_HIGH);
    let high = mean_h / pivot.inverse_cdf(BELOW_LOW);
    Some((ranged([mean_h, low, high], durations_h.len()), kinds))
}

/// With Jeffreys' prior, so that it is never quite nothing.
pub(super) fn closure_share(incidents: &[&Incident]) -> Option<Ranged> {
    let known: Vec<bool> = incidents.iter().filter_map(|incident| incident.closed).collect();
    if known.len() < FEWEST {
        return None;
    }
    let closed = known.iter().filter(|&&closed| closed).count() as f64 + JEFFREYS_CASES;
    let all = known.len() as f64 + 2.0 * JEFFREYS_CASES;
    let posterior = Beta::new(closed, all - closed).ok()?;
    Some(ranged([closed / all, posterior.inverse_cdf(BELOW_LOW), posterior.inverse_cdf(BELOW_HIGH)], known.len()))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{
        base::{geo::Point, time::Hour},
        model::incidents::tests::flood,
    };

    #[test]
    fn limits_match_the_tables() {
        let incident = |number: i64| Incident {
            time_known: true,
            end: Some(Hour(6).end()),
            closed: Some(number < 2),
            ..flood(Hour(0).end(), Point::default())
        };
        let incidents: Vec<Incident> = (0..10).map(incident).collect();
        let all: Vec<&Incident> = incidents.iter().collect();
        // Chi-squared with 20 degrees of freedom has 34.170 and 9.591 as its limits.
        assert_eq!(durations(&all), Some((ranged([6.0, 120.0 / 34.170, 120.0 / 9.591], 10), None)));
        let share = closure_share(&all).unwrap();
        assert!((share.low - 0.044).abs() < 1e-3 && (share.high - 0.503).abs() < 1e-3, "{share:?}");
        assert_eq!((durations(&all[1..]), closure_share(&all[1..])), (None, None));
    }
}
