//! The regions, the links and the whole network on each day of the year.

use std::{path::PathBuf, sync::Arc};

use anyhow::Result;
use chrono::NaiveDate;

use super::{
    cases::Cases,
    climate::{Count, DAYS_A_YEAR},
    links,
    read::{self, Records, Region},
};
use crate::{
    base::{geo::Point, units::M_PER_KM},
    model::{network::Network, resilience::Pathways},
    publish::tables::save,
    sources::{account::Reader, simulated},
};

pub(crate) struct Settings {
    /// Without a table, the study runs on simulated records.
    pub records: Option<PathBuf>,
    pub reader: Reader,
    /// Each day is pooled with this many on either side.
    pub window_days: usize,
    /// A road further than this from every place in the records is unknown.
    pub reach_km: f64,
    /// For the simulated records.
    pub seed: u64,
}

pub(crate) struct Study {
    pub(super) simulated: bool,
    pub(super) network: Arc<Network>,
    pub(super) regions: Vec<Region>,
    pub(super) records_left_out: usize,
    /// Those beyond the reach of the records.
    pub(super) links_unknown: usize,
    /// With every link open.
    pub(super) baseline_wipw: f64,
    pub(super) days: Vec<Day>,
}

/// One day of the year. What is unknown is `None`.
pub(super) struct Day {
    /// Its year means nothing.
    pub date: NaiveDate,
    /// For each region, the records that its chances rest on.
    pub records: Vec<u32>,
    /// For each region, of freezing rain.
    pub chances: Vec<Option<Cases>>,
    /// For each link, the chance that it is open.
    pub reliabilities: Vec<Option<Cases>>,
    pub wipw: Option<Cases>,
    /// The share of the baseline that is lost.
    pub reduction: Option<Cases>,
}

impl Study {
    pub(crate) fn run(settings: &Settings, network: Arc<Network>) -> Result<Self> {
        let Records { regions, left_out } = match &settings.records {
            Some(path) => read::records(path, &settings.reader)?,
            None => simulated_records(&network, settings.seed)?,
        };
        if left_out > 0 {
            tracing::warn!("{left_out} records lack rain or a temperature, and are left out");
        }
        let centres: Vec<Point> = regions.iter().map(|region| region.centre).collect();
        let crossed = links::regions_crossed(&network, &centres, settings.reach_km * M_PER_KM);
        let pathways = Pathways::of_network(&network)?;
        let links_unknown = crossed.iter().filter(|regions| regions.is_none()).count();
        if links_unknown > 0 {
            tracing::warn!(
                "{links_unknown} links run over {} km from every place in the records, so they and WIPW are unknown; \
                 see --reach-km",
                settings.reach_km
            );
        }

        let mut days = Vec::new();
        // The default date is 1 January of a year of 365 days.
        for (day, date) in NaiveDate::default().iter_days().take(DAYS_A_YEAR).enumerate() {
            let counts: Vec<Count> =
                regions.iter().map(|region| region.climate.around(day, settings.window_days)).collect();
            days.push(Day::new(date, &counts, &crossed, &pathways));
        }
        Ok(Self {
            simulated: settings.records.is_none(),
            network,
            regions,
            records_left_out: left_out,
            links_unknown,
            baseline_wipw: pathways.baseline(),
            days,
        })
    }
}

impl Day {
    /// `counts` is by region, and `crossed` has the regions of each link.
    fn new(date: NaiveDate, counts: &[Count], crossed: &[Option<Vec<usize>>], pathways: &Pathways) -> Self {
        let records = counts.iter().map(|count| count.records).collect();
        let chances: Vec<_> = counts.iter().map(Count::chances).collect();
        let reliabilities: Vec<_> =
            crossed.iter().map(|regions| links::reliability(regions.as_ref()?, &chances)).collect();
        let all_known: Option<Vec<Cases>> = reliabilities.iter().copied().collect();
        let wipw = all_known.map(|reliabilities| pathways.wipw_of_cases(&reliabilities));
        let reduction = wipw.map(|cases| cases.map(|wipw| pathways.performance_reduction(wipw)));
        Self { date, records, chances, reliabilities, wipw, reduction }
    }
}

/// The example goes through the same reader as a user's file.
fn simulated_records(network: &Network, seed: u64) -> Result<Records> {
    let scratch = tempfile::NamedTempFile::new()?;
    let places = network.segments().middles.into_iter();
    save(scratch.path(), simulated::records::daily_table(seed, places))?;
    read::records(scratch.path(), &Reader::default())
}
