//! Freezing rain through the year, from daily records, after Ashrafi et al.

use chrono::{Datelike, NaiveDate};

use crate::{
    base::geo::{Point, line_length_m, midpoints},
    model::{
        hazards::ice::{occurs, reliability},
        network::{Network, index::PointIndex},
    },
};

pub(crate) const DAYS: usize = 365;
/// The paper's two cases, and then the true bounds.
pub(crate) const CASES: [&str; 4] = ["paper_lower", "paper_upper", "least", "most"];
/// One value for each of [`CASES`].
pub(crate) type Cases = [f64; 4];

/// One day in one region. Temperatures are the day's lowest and highest.
#[derive(Clone, Copy, PartialEq)]
pub(crate) struct Record {
    pub rain_mm: f64,
    pub aloft_c: [f64; 2],
    pub surface_c: [f64; 2],
}

impl Record {
    /// The paper pairs low with low and high with high. The worst case is warm aloft and cold below.
    fn freezes(self) -> [bool; 4] {
        [(0, 0), (1, 1), (0, 1), (1, 0)]
            .map(|(aloft, surface)| occurs(self.rain_mm > 0.0, self.aloft_c[aloft], self.surface_c[surface]))
    }
}

/// From zero. 29 February counts as a further 28th.
fn day_of_year(date: NaiveDate) -> usize {
    date.ordinal0() as usize - usize::from(date.leap_year() && date.ordinal() >= 60)
}

/// A region's count of records on each day of the year, and of those that had freezing rain.
#[derive(Clone)]
pub(crate) struct Counts(Vec<(u32, [u32; 4])>);

impl Default for Counts {
    fn default() -> Self {
        Self(vec![Default::default(); DAYS])
    }
}

impl Counts {
    pub(crate) fn add(&mut self, date: NaiveDate, record: Record) {
        let (records, frozen) = &mut self.0[day_of_year(date)];
        *records += 1;
        frozen.iter_mut().zip(record.freezes()).for_each(|(count, froze)| *count += u32::from(froze));
    }

    /// The records within `window` days of `day`, and the share of them with freezing rain.
    pub(crate) fn chances(&self, day: usize, window: usize) -> (u32, Option<Cases>) {
        let days = (day + DAYS - window..=day + DAYS + window).map(|day| self.0[day % DAYS]);
        let records: u32 = days.clone().map(|day| day.0).sum();
        let share = |case: usize| f64::from(days.clone().map(|day| day.1[case]).sum::<u32>()) / f64::from(records);
        (records, (records > 0).then(|| std::array::from_fn(share)))
    }
}

/// The regions that each link crosses, a region being the land nearest to its centre. `None` if part of the link is
/// further than `reach_m` from them all. It follows from the link's line, and never from its segments.
pub(crate) fn regions_crossed(network: &Network, centres: &[Point], reach_m: f64) -> Vec<Option<Vec<usize>>> {
    let index = PointIndex::new(centres.iter().copied());
    let crossed = |line: &[Point]| {
        let nearest = |place| index.nearest(place).filter(|&(_, metres)| metres <= reach_m).map(|(region, _)| region);
        let mut regions: Vec<usize> = midpoints(line, (line_length_m(line) / 100.0) as usize + 1)
            .into_iter()
            .map(nearest)
            .collect::<Option<_>>()?;
        regions.sort_unstable();
        regions.dedup();
        Some(regions)
    };
    network.links.iter().map(|link| crossed(&link.line)).collect()
}

/// `None` if one of the link's regions has no record of the day.
pub(crate) fn link_reliability(regions: &[usize], chances: &[Option<Cases>]) -> Option<Cases> {
    let known: Vec<Cases> = regions.iter().map(|&region| chances[region]).collect::<Option<_>>()?;
    Some(std::array::from_fn(|case| reliability(known.iter().map(|chances| chances[case]))))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_true_bounds_hold_the_papers_pair_which_need_not_be_in_order() {
        let temperatures = [[-3.0, -1.0], [-1.0, 1.0], [0.0, 2.0]];
        for (aloft_c, surface_c) in
            temperatures.into_iter().flat_map(|aloft| temperatures.map(|surface| (aloft, surface)))
        {
            let [lower, upper, least, most] = Record { rain_mm: 1.0, aloft_c, surface_c }.freezes();
            assert!(least <= lower.min(upper) && lower.max(upper) <= most);
        }
        let straddling = Record { rain_mm: 1.0, aloft_c: [-1.0, 1.0], surface_c: [-1.0, 1.0] };
        assert_eq!(straddling.freezes(), [false, false, false, true]);
    }

    #[test]
    fn a_leap_year_keeps_its_dates() {
        let days = ["2024-02-28", "2024-02-29", "2024-03-01", "2023-03-01", "2024-12-31"];
        assert_eq!(days.map(|date| day_of_year(date.parse().unwrap())), [58, 58, 59, 59, 364]);
    }
}
