//! How long disruptions last, and how many close the road.

use statrs::distribution::{Beta, ContinuousCDF, Gamma};

use crate::{
    base::numeric::significant,
    model::{fragility::curves::Ranged, incidents::Incident},
};

/// Fewer incidents than this leave the assumption standing.
const FEWEST: usize = 10;
/// A road that is shut for weeks is being rebuilt, which the rain of the hour says nothing about.
const LONGEST_H: f64 = 72.0;

fn ranged([value, low, high]: [f64; 3], incidents: usize) -> Ranged {
    Ranged { value: significant(value, 4), low: significant(low, 4), high: significant(high, 4), incidents }
}

/// The mean of exponential durations, with its exact limits.
pub(super) fn mean_duration_h(incidents: &[&Incident]) -> Option<Ranged> {
    let timed = incidents
        .iter()
        .filter(|incident| incident.time_known)
        .filter_map(|incident| Some(incident.end? - incident.start));
    let hours: Vec<f64> = timed
        .map(|lasted| (lasted.num_seconds() as f64 / 3600.0).min(LONGEST_H))
        .filter(|hours| *hours > 0.0)
        .collect();
    let (total, pivot) =
        (hours.iter().sum::<f64>(), Gamma::new(hours.len() as f64, 1.0).ok().filter(|_| hours.len() >= FEWEST)?);
    Some(ranged(
        [hours.len() as f64, pivot.inverse_cdf(0.975), pivot.inverse_cdf(0.025)].map(|count| total / count),
        hours.len(),
    ))
}

/// With Jeffreys' prior, so that it is never quite nothing.
pub(super) fn closure_share(incidents: &[&Incident]) -> Option<Ranged> {
    let known: Vec<bool> = incidents.iter().filter_map(|incident| incident.closed).collect();
    let (closed, all) = (known.iter().filter(|&&closed| closed).count() as f64 + 0.5, known.len() as f64 + 1.0);
    let posterior = Beta::new(closed, all - closed).ok().filter(|_| known.len() >= FEWEST)?;
    Some(ranged([closed / all, posterior.inverse_cdf(0.025), posterior.inverse_cdf(0.975)], known.len()))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{base::time::Hour, model::incidents::tests::flood};

    #[test]
    fn limits_match_the_tables() {
        let incident = |number: i64| Incident {
            time_known: true,
            end: Some(Hour(6).end()),
            closed: Some(number < 2),
            ..flood(Hour(0).end(), crate::base::geo::Point::default())
        };
        let incidents: Vec<Incident> = (0..10).map(incident).collect();
        let all: Vec<&Incident> = incidents.iter().collect();
        // Chi-squared with 20 degrees of freedom has 34.170 and 9.591 as its limits.
        assert_eq!(mean_duration_h(&all), Some(ranged([6.0, 120.0 / 34.170, 120.0 / 9.591], 10)));
        let share = closure_share(&all).unwrap();
        assert!((share.low - 0.044).abs() < 1e-3 && (share.high - 0.503).abs() < 1e-3, "{share:?}");
        assert_eq!((mean_duration_h(&all[1..]), closure_share(&all[1..])), (None, None));
    }
}
