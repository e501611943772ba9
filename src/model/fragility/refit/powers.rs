//! Learning how much the climate and the traffic matter, from where the incidents fell.

use super::totals::Totals;
use crate::{
    base::numeric::bisect,
    model::{
        fragility::local::{Local, PowerLaw},
        network::ground::Locality,
    },
};

/// Logs are small and favour busy roads, so nothing finer than a quarter is fitted.
const POWERS: [f64; 5] = [0.0, 0.25, 0.5, 0.75, 1.0];
/// How far from its starting value a power is expected to lie.
const PRIOR_SD: f64 = 0.35;
/// The rates may need multiplying by up to e to this power, or dividing.
const MOST_LOG_SCALE: f64 = 10.0;

/// One kilometre.
pub(super) struct Site {
    pub incidents: f64,
    pub totals: Totals,
    pub locality: Locality,
}

/// The likeliest powers, given sites whose expected incidents are by those of `start`, and go as `elasticity` of the rain.
pub(super) fn learn(sites: &[Site], start: Local, elasticity: f64) -> Local {
    let with = |climate_power, traffic_power| Local {
        climate: PowerLaw { power: climate_power, ..start.climate },
        traffic: PowerLaw { power: traffic_power, ..start.traffic },
    };
    let log_posterior = |local: &Local| {
        let expected = |Site { totals, locality, .. }: &Site| {
            let wetter = local.rain_factor(locality) / start.rain_factor(locality);
            totals.expected * wetter.powf(elasticity) * local.length_factor(locality) / start.length_factor(locality)
        };
        let seen = sites.iter().filter(|site| site.totals.expected > 0.0);
        let counts: Vec<(f64, f64)> = seen.map(|site| (site.incidents, expected(site))).collect();
        let misses = [local.climate.power - start.climate.power, local.traffic.power - start.traffic.power];
        log_likelihood(&counts) - misses.iter().map(|miss| 0.5 * (miss / PRIOR_SD).powi(2)).sum::<f64>()
    };
    let candidates = POWERS.into_iter().flat_map(|climate| POWERS.map(|traffic| with(climate, traffic)));
    let scored = candidates.map(|local| (log_posterior(&local), local)).filter(|(score, _)| score.is_finite());
    scored.max_by(|(one, _), (other, _)| one.total_cmp(other)).map_or(start, |(_, local)| local)
}

/// Of incidents and their expected numbers, at the best scale. The counts are taken to be geometric and not Poisson,
/// so that one hot spot cannot decide for its whole climate.
fn log_likelihood(counts: &[(f64, f64)]) -> f64 {
    let excess = |log_scale: f64| -> f64 {
        let scale = log_scale.exp();
        counts.iter().map(|(seen, expected)| (scale * expected - seen) / (1.0 + scale * expected)).sum()
    };
    let scale = bisect(-MOST_LOG_SCALE, MOST_LOG_SCALE, excess).exp();
    counts
        .iter()
        .map(|(seen, expected)| seen * (scale * expected).ln() - (seen + 1.0) * (scale * expected).ln_1p())
        .sum()
}

#[cfg(test)]
mod tests {
    use rand::RngExt;
    use rand_distr::Poisson;

    use super::*;
    use crate::{base::numeric::random, model::fragility::Curves};

    #[test]
    fn a_long_log_shows_the_true_powers_and_a_short_one_leaves_the_priors() {
        const ELASTICITY: f64 = 3.0;
        let start = Curves::starting().local;
        let learnt = |climate_power: f64, traffic_power: f64, incidents_a_site: f64| {
            let random = &mut random(13, 0);
            let mut site = |_| {
                let (climate, traffic): (f64, f64) = (random.random_range(0.5..2.0), random.random_range(0.2..5.0));
                let rate = |by_climate: f64, by_traffic| {
                    incidents_a_site * climate.powf(ELASTICITY * (0.5 - by_climate)) * traffic.powf(by_traffic)
                };
                Site {
                    incidents: random.sample(Poisson::new(rate(climate_power, traffic_power)).unwrap()),
                    totals: Totals { expected: rate(start.climate.power, start.traffic.power), ..Totals::default() },
                    locality: Locality {
                        annual_mm: Some(climate * start.climate.usual),
                        aadf: Some(traffic * start.traffic.usual),
                        steep_ha: 0.0,
                    },
                }
            };
            let local = learn(&Vec::from_iter((0..1500).map(&mut site)), start, ELASTICITY);
            [local.climate.power, local.traffic.power]
        };
        assert_eq!([learnt(0.0, 0.0, 0.3), learnt(0.75, 1.0, 0.3)], [[0.0, 0.0], [0.75, 1.0]]);
        assert!(learnt(0.0, 0.0, 0.0005).iter().all(|power| (0.25..=0.75).contains(power)));
        assert_eq!(learnt(0.0, 0.0, 1e-9), [0.5, 0.5]);
    }
}
