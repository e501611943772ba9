//! An assessment as it is stored and published. What is unknown is null.

use serde::{Deserialize, Serialize};

use super::{
    consequences::{Consequences, LinkConsequences},
    stretch::WorstPlace,
};
use crate::{
    base::{
        numeric::{peak, round_to},
        time::Hour,
        units::HOURS_PER_DAY,
    },
    model::{
        fragility::curves::Versioned,
        hazards::{
            Condition, HazardKind,
            by_name::ByName,
            foreseen::Foreseen,
            outlook::{Outlook, StretchOutlook},
        },
        incidents::{cause::ByCause, reports::Reported},
        levels::Level,
        rain::{
            WINDOWS, WINDOWS_H,
            field::{Basis, Gap},
            quality::{Rejection, doubt::Doubt},
            windows::CrossCheck,
        },
    },
};

/// The version of the JSON. It changes only if a field changes its meaning; new fields may come at any time.
pub(crate) const SCHEMA: u32 = 1;
/// The name of rain among a link's hazards, and of its kind of alert.
pub(crate) const RAIN: &str = "rain";
/// The hours before an assessed one that, with it, make up the last day.
pub(crate) const REST_OF_DAY_H: i64 = HOURS_PER_DAY - 1;
const RAIN_DECIMALS: i32 = 2;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Assessment {
    #[serde(flatten)]
    pub summary: Summary,
    /// In the order of the network's links.
    pub links: Vec<LinkReport>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Summary {
    pub schema: u32,
    pub hour: Hour,
    pub revision: i64,
    pub inputs: Inputs,
    pub curves: CurvesUsed,
    pub network: NetworkReport,
    /// Added when an hour is published or asked for.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub consequences: Option<Consequences>,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Inputs {
    pub gauges_used: usize,
    pub gauges_rejected: Vec<Rejection>,
    pub radar_frames: u32,
    /// Whether enough frames came to make a total.
    pub radar_used: bool,
    /// The share of the segments that it covers.
    #[serde(default)]
    pub radar_cover: f64,
    pub weather_used: bool,
    pub method: String,
    /// The windows that lack hours on some link.
    pub incomplete_windows_h: Vec<usize>,
    pub cross_check: Option<CrossCheck>,
    /// The gravest that any link has.
    #[serde(default)]
    pub gap: Option<Gap>,
    #[serde(default)]
    pub doubts: Vec<Doubt>,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct CurvesUsed {
    pub version: i64,
    pub calibrated: bool,
    pub closure_share: f64,
    /// Null for curves that count landslides, whose one share serves for both.
    #[serde(default)]
    pub landslide_closure_share: Option<f64>,
}

impl From<&Versioned> for CurvesUsed {
    fn from(Versioned { version, curves }: &Versioned) -> Self {
        Self {
            version: *version,
            calibrated: curves.calibrated,
            closure_share: curves.closure_share.value,
            landslide_closure_share: curves.slides.as_ref().map(|slides| slides.closure_share.value),
        }
    }
}

impl CurvesUsed {
    /// The share of a link's disruptions that close it, given how much of its chance is of a landslide.
    pub(super) fn closure_share_on(&self, link: &LinkReport) -> f64 {
        if link.reported == Some(Reported::Closed) {
            return 1.0;
        }
        match (self.landslide_closure_share, link.rain_causes.landslide, link.probability) {
            (Some(of_landslides), Some(by_landslide), Some(chance)) if chance > 0.0 => {
                self.closure_share + (of_landslides - self.closure_share) * (by_landslide / chance).min(1.0)
            }
            _ => self.closure_share,
        }
    }
}

/// Figures for the links that have data. An unknown link counts as open, so see `links_unknown`.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct NetworkReport {
    pub version: i64,
    pub schematic: bool,
    pub links: usize,
    pub links_unknown: usize,
    pub expected_disruptions: Option<f64>,
    pub wipw: Option<f64>,
    pub wipw_baseline: f64,
    pub performance_reduction: Option<f64>,
    /// Null unless some link has a chance of freezing rain.
    #[serde(default)]
    pub performance_reduction_without_ice: Option<f64>,
}

impl NetworkReport {
    /// The chance of freezing rain is not calibrated, and so has no part in the network's alert.
    pub(crate) fn reduction_for_alert(&self) -> Option<f64> {
        self.performance_reduction_without_ice.or(self.performance_reduction)
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct LinkReport {
    pub id: String,
    pub road: String,
    pub name: String,
    pub level: Level,
    /// The chance that it is disrupted now, by any hazard.
    pub probability: Option<f64>,
    pub low: Option<f64>,
    pub high: Option<f64>,
    /// Disruptions by rain that would be logged in this hour.
    pub expected_disruptions: Option<f64>,
    /// The chance that rain has disrupted 10 km of road like its worst stretch. Its level for rain goes by this.
    #[serde(default)]
    pub stretch_probability: Option<f64>,
    #[serde(default)]
    pub worst_place: Option<WorstPlace>,
    /// By name, each hazard's own probability.
    pub hazards: ByName<Option<f64>>,
    /// The two chances that together make that of rain.
    #[serde(default)]
    pub rain_causes: ByCause<Option<f64>>,
    /// By name, what is known of each hazard but rain.
    pub conditions: ByName<Option<Condition>>,
    pub rain_mm: RainTotals,
    pub driving_window_h: Option<usize>,
    pub basis: Basis,
    /// A source was lost here in hours that its totals take in, so they may be too low.
    #[serde(default)]
    pub gap: Option<Gap>,
    /// Its sources disagree or are stuck, and the graver view has been taken.
    #[serde(default)]
    pub in_doubt: bool,
    /// The share of its length that has rain data.
    pub coverage: f64,
    /// Some window lacks hours, so the rain and the probability may be too low.
    pub incomplete: bool,
    /// The rain is heavier than any that the curves rest on.
    pub extrapolated: bool,
    /// These are added when an hour is published or asked for.
    #[serde(default)]
    pub reported: Option<Reported>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub consequences: Option<LinkConsequences>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub outlook: Option<Outlook>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub stretch_outlook: Option<StretchOutlook>,
    /// By name, what each hazard but rain is forecast to do in the next day.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub conditions_ahead: Option<ByName<Option<Foreseen>>>,
}

impl LinkReport {
    /// Its probability, unless a report makes it certain.
    pub(super) fn chance_as_known(&self) -> Option<f64> {
        self.reported.map_or(self.probability, |_| Some(1.0))
    }

    /// The same by every hazard but one.
    pub(super) fn chance_as_known_without(&self, hazard: HazardKind) -> Option<f64> {
        let others = self.hazards.iter().filter(|&(name, _)| name != hazard.name());
        let spared: f64 = others.map(|(_, chance)| 1.0 - chance.unwrap_or(0.0)).product();
        self.reported.map_or(self.probability.map(|_| 1.0 - spared), |_| Some(1.0))
    }

    pub(crate) fn chance_by_rain(&self) -> Option<f64> {
        *self.hazards.get(RAIN)?
    }

    pub(crate) fn chance_by(&self, hazard: HazardKind) -> Option<f64> {
        *self.hazards.get(hazard.name())?
    }

    pub(crate) fn condition(&self, hazard: HazardKind) -> Option<&Condition> {
        self.conditions.get(hazard.name())?.as_ref()
    }

    pub(crate) fn foreseen(&self, hazard: HazardKind) -> Option<&Foreseen> {
        self.conditions_ahead.as_ref()?.get(hazard.name())?.as_ref()
    }
}

/// The wettest segment's total over each window.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct RainTotals {
    #[serde(rename = "1")]
    one: Option<f64>,
    #[serde(rename = "3")]
    three: Option<f64>,
    #[serde(rename = "6")]
    six: Option<f64>,
    #[serde(rename = "12")]
    twelve: Option<f64>,
    #[serde(rename = "24")]
    day: Option<f64>,
}

impl RainTotals {
    pub(crate) fn new(totals_mm: [f64; WINDOWS]) -> Self {
        let [one, three, six, twelve, day] = totals_mm.map(|mm| Some(round_to(mm, RAIN_DECIMALS)));
        Self { one, three, six, twelve, day }
    }

    pub(crate) fn each(&self) -> [Option<f64>; WINDOWS] {
        [self.one, self.three, self.six, self.twelve, self.day]
    }

    pub(crate) fn over(&self, window_h: usize) -> Option<f64> {
        let window = WINDOWS_H.iter().position(|&hours| hours == window_h)?;
        self.each()[window]
    }
}

impl Assessment {
    /// The links that have a probability, worst first.
    pub(crate) fn ranked(&self) -> Vec<&LinkReport> {
        let mut links: Vec<_> = self.links.iter().filter(|link| link.level != Level::Unknown).collect();
        let chance = |link: &LinkReport| {
            let by_others = HazardKind::ALL.iter().filter_map(|&hazard| link.chance_by(hazard));
            peak(by_others.chain(link.stretch_probability.or(link.probability)))
        };
        links.sort_by(|a, b| {
            b.level.cmp(&a.level).then(b.reported.cmp(&a.reported)).then(chance(b).total_cmp(&chance(a)))
        });
        links
    }
}
