//! Setting the level of the rates by many days, and not by the greatest storm.
//!
//! Real days differ far more than their rain explains. In the greatest storms a log falls behind, and a road that is
//! flooded already is not reported again. A fit that counts every incident alike then runs low on all other days.

use statrs::function::gamma::ln_gamma;

use super::neighbours::Record;
use crate::{
    base::numeric::{bisect, round_to},
    model::fragility::conventions::CLEAR_GAIN,
};

/// Each day's rates are taken to be out by a factor from a gamma of mean 1, with one of these shapes.
const SHAPES: [f64; 7] = [0.5, 1.0, 2.0, 4.0, 8.0, 16.0, 32.0];
const MOST_UPLIFT: f64 = 1.5;
const DECIMALS: i32 = 2;

/// What the rates are to be multiplied by. It never lowers them, as that would leave too little for a great storm.
pub(super) fn uplift(days: &[Record]) -> f64 {
    let fit = |shape: f64| {
        let excess = |scale: f64| {
            let on_day = |day: &Record| (scale * day.expected - day.incidents) / (shape + scale * day.expected);
            days.iter().map(on_day).sum()
        };
        let scale = bisect(1.0, MOST_UPLIFT, excess);
        (days.iter().map(|&day| gain_over_poisson(day, scale, shape)).sum::<f64>(), scale)
    };
    let clearly_better = SHAPES.into_iter().map(fit).filter(|&(gain, _)| gain >= CLEAR_GAIN);
    clearly_better.max_by(|(a, _), (b, _)| a.total_cmp(b)).map_or(1.0, |(_, scale)| round_to(scale, DECIMALS))
}

/// Of the negative binomial's log-likelihood.
fn gain_over_poisson(Record { incidents, expected }: Record, scale: f64, shape: f64) -> f64 {
    let ways = ln_gamma(shape + incidents) - ln_gamma(shape);
    let scattered =
        ways + shape * shape.ln() + incidents * scale.ln() - (shape + incidents) * (shape + scale * expected).ln();
    scattered + expected
}

#[cfg(test)]
mod tests {
    use rand::RngExt;
    use rand_distr::Poisson;

    use super::*;
    use crate::base::numeric::random;

    #[test]
    fn one_storm_that_was_half_logged_does_not_lower_the_rates_and_a_sound_log_is_left_alone() {
        let uplift_if = |storm_logged: f64| {
            let random = &mut random(4, 0);
            let truths = [vec![5.0; 100], vec![400.0]].concat();
            let mut logged: Vec<f64> = truths.iter().map(|&mean| random.sample(Poisson::new(mean).unwrap())).collect();
            logged[100] = (logged[100] * storm_logged).round();
            // A plain fit expects as many as were logged.
            let fitted_share = logged.iter().sum::<f64>() / truths.iter().sum::<f64>();
            let day = |(truth, incidents): (&f64, f64)| Record { incidents, expected: truth * fitted_share };
            (uplift(&Vec::from_iter(truths.iter().zip(logged).map(day))), fitted_share)
        };
        let (uplift, fitted_share) = uplift_if(0.5);
        assert!(fitted_share < 0.82 && (uplift * fitted_share - 1.0).abs() < 0.1, "{uplift} of {fitted_share}");
        assert_eq!([uplift_if(1.0).0, uplift_if(2.0).0], [1.0, 1.0]);
    }
}
