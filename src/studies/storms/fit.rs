//! Wind fragility of any linear asset from its gusts and faults, after Dunn et al. (2018).

use std::collections::{BTreeMap, BTreeSet};

use serde::Serialize;

use crate::base::{
    numeric::{bisect, mean, peak, standard_deviation},
    time::Time,
};

/// One place's gusts.
pub(crate) struct Gusts {
    series: BTreeMap<Time, f64>,
    /// The usual time between two readings.
    step: chrono::Duration,
}

/// One storm over one stock of assets.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub(crate) struct Storm {
    pub area: Option<String>,
    pub start: Time,
    pub end: Time,
    /// Rounded to 1 m/s.
    pub peak_ms: f64,
    pub faults: usize,
    pub length_km: f64,
}

/// Storms, and the faults that belong to none.
#[derive(Default)]
pub(crate) struct Tally {
    storms: Vec<Storm>,
    in_calm: usize,
    without_gusts: usize,
}

impl Gusts {
    pub(crate) fn new(series: BTreeMap<Time, f64>) -> Self {
        let mut steps: Vec<_> = series.keys().zip(series.keys().skip(1)).map(|(from, to)| *to - *from).collect();
        steps.sort_unstable();
        Self {
            step: steps.get(steps.len().saturating_sub(1) / 2).copied().unwrap_or(chrono::Duration::hours(1)),
            series,
        }
    }

    /// The strongest gust anywhere. A reading stands until its place's next is due, as places may report at different times.
    pub(crate) fn strongest(places: &[&Self]) -> Self {
        let times: BTreeSet<Time> = places.iter().flat_map(|place| place.series.keys().copied()).collect();
        let standing = |place: &Self, time: Time| {
            place
                .series
                .range(..=time)
                .next_back()
                .filter(|(read, _)| time - **read < place.step)
                .map(|(_, &gust_ms)| gust_ms)
        };
        let strongest = |time| (time, peak(places.iter().filter_map(|place| standing(place, time))));
        Self {
            series: times.into_iter().map(strongest).collect(),
            step: places.iter().map(|place| place.step).max().unwrap_or_default(),
        }
    }
}

impl Tally {
    /// A storm is a run of readings above `threshold_ms`; one missing reading does not end it. Its faults are those
    /// less than one step from it, since the wind crossed the threshold somewhere in that step.
    pub(crate) fn add(
        &mut self,
        area: Option<&str>,
        gusts: &Gusts,
        threshold_ms: f64,
        faults: &[Time],
        length_km: f64,
    ) {
        let (mut storms, mut raging) = (Vec::<Storm>::new(), false);
        for (&time, &gust_ms) in &gusts.series {
            let peak_ms = gust_ms.round();
            match storms.last_mut() {
                _ if gust_ms <= threshold_ms => {}
                Some(storm) if raging && time - storm.end <= gusts.step * 2 => {
                    (storm.end, storm.peak_ms) = (time, storm.peak_ms.max(peak_ms))
                }
                _ => storms.push(Storm {
                    area: area.map(Into::into),
                    start: time,
                    end: time,
                    peak_ms,
                    faults: 0,
                    length_km,
                }),
            }
            raging = gust_ms > threshold_ms;
        }
        for &fault in faults {
            let first_not_over = storms.partition_point(|storm| storm.end + gusts.step <= fault);
            match storms.get_mut(first_not_over).filter(|storm| storm.start - gusts.step < fault) {
                Some(storm) => storm.faults += 1,
                None if gusts.series.range(fault - gusts.step..=fault + gusts.step).next().is_some() => {
                    self.in_calm += 1
                }
                None => self.without_gusts += 1,
            }
        }
        self.storms.extend(storms);
    }

    pub(crate) fn fragility(self) -> Fragility {
        let mut by_peak = BTreeMap::<i64, Vec<&Storm>>::new();
        self.storms.iter().for_each(|storm| by_peak.entry(storm.peak_ms as i64).or_default().push(storm));
        let bins: Vec<Bin> = by_peak.values().map(|storms| Bin::new(storms)).collect();
        let in_storms: usize = bins.iter().map(|bin| bin.faults).sum();
        let law = most_likely(&bins);
        Fragility {
            storms: self.storms.len(),
            a: law.map(|law| law.a),
            b: law.map(|law| law.b),
            r2: law.map(|law| law.r2),
            trend_line: trend_line(&bins),
            faults_in_storms: in_storms,
            faults_without_gusts: self.without_gusts,
            share_outside_storms: (in_storms + self.in_calm > 0)
                .then(|| self.in_calm as f64 / (in_storms + self.in_calm) as f64),
            bins,
            events: self.storms,
        }
    }
}

/// The storms of one peak gust.
#[derive(Serialize)]
pub(crate) struct Bin {
    pub gust_ms: f64,
    pub storms: usize,
    pub faults: usize,
    /// Summed over its storms.
    pub exposed_km: f64,
    pub mean_faults_per_km: f64,
    pub sd_faults_per_km: Option<f64>,
    pub share_with_a_fault: f64,
}

impl Bin {
    fn new(storms: &[&Storm]) -> Self {
        let rates: Vec<f64> = storms.iter().map(|storm| storm.faults as f64 / storm.length_km).collect();
        Self {
            gust_ms: storms[0].peak_ms,
            storms: storms.len(),
            faults: storms.iter().map(|storm| storm.faults).sum(),
            exposed_km: storms.iter().map(|storm| storm.length_km).sum(),
            mean_faults_per_km: mean(&rates),
            sd_faults_per_km: (rates.len() > 1).then(|| standard_deviation(&rates)),
            share_with_a_fault: storms.iter().filter(|storm| storm.faults > 0).count() as f64 / storms.len() as f64,
        }
    }
}

/// a x gust^b faults per km in a storm.
#[derive(Clone, Copy, Serialize)]
pub(crate) struct PowerLaw {
    pub a: f64,
    pub b: f64,
    pub r2: f64,
}

#[derive(Serialize)]
pub(crate) struct Fragility {
    pub storms: usize,
    pub a: Option<f64>,
    pub b: Option<f64>,
    pub r2: Option<f64>,
    pub trend_line: Option<PowerLaw>,
    pub faults_in_storms: usize,
    pub faults_without_gusts: usize,
    pub share_outside_storms: Option<f64>,
    pub bins: Vec<Bin>,
    pub events: Vec<Storm>,
}

/// From rows of weight, seen and fitted.
fn r_squared(rows: &[[f64; 3]]) -> f64 {
    let sum = |term: &dyn Fn(&[f64; 3]) -> f64| rows.iter().map(|row| row[0] * term(row)).sum::<f64>();
    let centre = sum(&|row| row[1]) / sum(&|_| 1.0);
    let spread = sum(&|row| (row[1] - centre).powi(2));
    if spread > 0.0 { 1.0 - sum(&|row| (row[1] - row[2]).powi(2)) / spread } else { 1.0 }
}

/// By Poisson likelihood, which heeds the bins without a fault, and weighs each by its exposure.
fn most_likely(bins: &[Bin]) -> Option<PowerLaw> {
    if bins.iter().filter(|bin| bin.faults > 0).count() < 2 {
        return None;
    }
    let sum = |term: &dyn Fn(&Bin) -> f64| bins.iter().map(term).sum::<f64>();
    let faults = sum(&|bin| bin.faults as f64);
    let seen = sum(&|bin| bin.faults as f64 * bin.gust_ms.ln()) / faults;
    let expected = |bin: &Bin, b: f64| bin.exposed_km * bin.gust_ms.powf(b);
    let b = bisect(-100.0, 100.0, |b| {
        sum(&|bin| expected(bin, b) * bin.gust_ms.ln()) / sum(&|bin| expected(bin, b)) - seen
    });
    let a = faults / sum(&|bin| expected(bin, b));
    let rows: Vec<_> =
        bins.iter().map(|bin| [bin.exposed_km, bin.faults as f64 / bin.exposed_km, a * bin.gust_ms.powf(b)]).collect();
    Some(PowerLaw { a, b, r2: r_squared(&rows) })
}

/// The paper's: a straight line through the logarithms of the means, which cannot use a mean of zero.
fn trend_line(bins: &[Bin]) -> Option<PowerLaw> {
    let (x, y): (Vec<f64>, Vec<f64>) =
        bins.iter().filter(|bin| bin.faults > 0).map(|bin| (bin.gust_ms.ln(), bin.mean_faults_per_km.ln())).unzip();
    if x.len() < 2 {
        return None;
    }
    let (x0, y0) = (mean(&x), mean(&y));
    let b = x.iter().zip(&y).map(|(x, y)| (x - x0) * (y - y0)).sum::<f64>()
        / x.iter().map(|x| (x - x0).powi(2)).sum::<f64>();
    let rows: Vec<_> = x.iter().zip(&y).map(|(x, y)| [1.0, *y, y0 + b * (x - x0)]).collect();
    Some(PowerLaw { a: (y0 - b * x0).exp(), b, r2: r_squared(&rows) })
}
