//! The metrics of one assessment. What is unknown has no series, so that it is never graphed as zero.

use anyhow::Result;
use prometheus::{GaugeVec, Registry};

use super::{encode, options, registered};
use crate::{
    base::{geo::midpoints, words::name_of},
    model::{
        alerts::Kind,
        assessment::{consequences::Limits, report::LinkReport},
        fragility::refit::Counts,
        hazards::{HazardKind, Metric, outlook::LEADS_H},
        levels::Level,
        network::Link,
        rain::{WINDOWS_H, field::Basis, quality::Check, windows::CrossCheck},
    },
    publish::snapshot::Snapshot,
};

/// Added to both the radar's and the gauges' totals, to hold their ratio near 1 until there is rain enough to judge by.
const BIAS_DAMPING_MM: f64 = 20.0;

/// The values of one series' labels, and its figure if that is known.
type Series<const N: usize> = ([String; N], Option<f64>);

struct Sheet<'a> {
    registry: Registry,
    snapshot: &'a Snapshot,
}

impl Sheet<'_> {
    fn family<const N: usize>(
        &self,
        name: &str,
        help: &str,
        labels: [&str; N],
        series: impl IntoIterator<Item = Series<N>>,
    ) -> Result<()> {
        let gauge = registered(&self.registry, GaugeVec::new(options(name, help), &labels))?;
        for (values, value) in series {
            if let Some(value) = value.filter(|value| value.is_finite()) {
                gauge.get_metric_with_label_values(&values)?.set(value);
            }
        }
        Ok(())
    }

    fn single(&self, name: &str, help: &str, value: impl Into<Option<f64>>) -> Result<()> {
        self.family(name, help, [], [([], value.into())])
    }

    /// A family with one label.
    fn by_label<L: ToString>(
        &self,
        name: &str,
        help: &str,
        label: &str,
        values: impl IntoIterator<Item = (L, Option<f64>)>,
    ) -> Result<()> {
        let series = values.into_iter().map(|(label, value)| ([label.to_string()], value));
        self.family(name, help, [label], series)
    }

    fn by_link(&self, name: &str, help: &str, value: impl Fn(&LinkReport) -> Option<f64>) -> Result<()> {
        let series = self.links().map(|link| ([link.id.clone(), link.road.clone()], value(link)));
        self.family(name, help, ["link", "road"], series)
    }

    /// A family with several series for each link, which one more label tells apart.
    fn by_link_and<L: ToString, V: IntoIterator<Item = (L, Option<f64>)>>(
        &self,
        name: &str,
        help: &str,
        label: &str,
        values: impl Fn(&LinkReport) -> V,
    ) -> Result<()> {
        let mut series = Vec::new();
        for link in self.links() {
            for (label, value) in values(link) {
                series.push(([link.id.clone(), link.road.clone(), label.to_string()], value));
            }
        }
        self.family(name, help, ["link", "road", label], series)
    }

    fn links(&self) -> impl Iterator<Item = &LinkReport> {
        self.snapshot.assessment.links.iter()
    }

    fn each_link(&self) -> Result<()> {
        self.by_link("link_disruption_probability", "The chance that the link is disrupted now.", |link| {
            link.probability
        })?;
        self.by_link(
            "link_stretch_probability",
            "The chance that rain has disrupted 10 km of road like the link's worst stretch.",
            |link| link.stretch_probability,
        )?;
        self.by_link("link_level", "-1 unknown, 0 none, 1 yellow, 2 amber, 3 red.", |link| {
            Some(f64::from(link.level as u8) - 1.0)
        })?;
        self.by_link("link_reported", "1 while the link is reported disrupted, and 2 while closed.", |link| {
            link.reported.map(|reported| f64::from(reported as u8) + 1.0)
        })?;
        self.by_link_and(
            "link_rain_mm",
            "Rain on the link's wettest segment, over a window in hours.",
            "window",
            |link| WINDOWS_H.into_iter().zip(link.rain_mm.each()),
        )?;
        self.family(
            "link_info",
            "Always 1, with the link's name and middle.",
            ["link", "road", "name", "latitude", "longitude"],
            self.snapshot.network.links.iter().map(link_info),
        )
    }

    fn network(&self) -> Result<()> {
        let summary = &self.snapshot.assessment.summary;
        let network = &summary.network;
        self.single(
            "assessment_timestamp_seconds",
            "The end of the hour that was last assessed.",
            summary.hour.end().timestamp() as f64,
        )?;
        self.single("assessment_revision", "Rises when late data changes the hour.", summary.revision as f64)?;
        self.single("curves_version", "The version of the curves in use.", summary.curves.version as f64)?;
        self.single(
            "curves_calibrated",
            "1 once the curves are fitted to incidents.",
            f64::from(summary.curves.calibrated),
        )?;
        self.single("network_wipw", "The weighted number of reliable independent pathways.", network.wipw)?;
        self.single("network_wipw_baseline", "WIPW with every link open.", network.wipw_baseline)?;
        self.single(
            "network_performance_reduction_ratio",
            "The share of the baseline WIPW that is lost.",
            network.performance_reduction,
        )?;
        self.single(
            "network_expected_disruptions",
            "Disruptions by rain expected to start in the hour.",
            network.expected_disruptions,
        )?;
        let at_level = |level: Level| (level, count(self.links().filter(|link| link.level == level)));
        self.by_label("links", "Links at each level.", "level", Level::ALL.map(at_level))?;
        let on_basis = |basis: Basis| (name_of(basis), count(self.links().filter(|link| link.basis == basis)));
        self.by_label("links_by_basis", "Links by the data that they rest on.", "basis", Basis::ALL.map(on_basis))
    }

    fn alerts(&self) -> Result<()> {
        let alerts = &self.snapshot.alerts;
        let mut active = Vec::new();
        for kind in Kind::all() {
            for level in Level::RAISED {
                let matching = alerts.iter().filter(|alert| alert.kind == kind && alert.level == level);
                active.push(([kind.to_string(), level.to_string()], count(matching)));
            }
        }
        self.family("alerts_active", "Active alerts.", ["kind", "level"], active)?;
        self.single(
            "alerts_unacknowledged",
            "Active alerts that nobody has acknowledged.",
            count(alerts.iter().filter(|alert| alert.acknowledged.is_none())),
        )
    }

    fn hazards(&self) -> Result<()> {
        self.by_link_and(
            "link_hazard_probability",
            "The chance that the link is disrupted now by one hazard.",
            "hazard",
            |link| Vec::from_iter(link.hazards.iter().map(|(name, &chance)| (name.to_owned(), chance))),
        )?;
        self.by_link_and(
            "link_rain_cause_probability",
            "The chance that the link is disrupted now by a flood, or by a landslide.",
            "cause",
            |link| link.rain_causes.each().map(|(cause, chance)| (name_of(cause), chance)),
        )?;
        for &hazard in HazardKind::ALL {
            let Metric { name, help, divisor } = hazard.metric();
            self.by_link(name, help, |link| Some(link.condition(hazard)?.value / divisor))?;
        }
        self.by_link_and(
            "link_outlook_probability",
            "The chance that rain starts a disruption within a lead in hours.",
            "lead",
            |link| LEADS_H.into_iter().zip(link.outlook.unwrap_or_default().chances()),
        )
    }

    fn with_limits(&self, name: &str, help: &str, limits: Option<Limits>) -> Result<()> {
        let Some(Limits { value, low, high }) = limits else { return Ok(()) };
        self.by_label(name, help, "bound", [("low", Some(low)), ("mean", Some(value)), ("high", Some(high))])
    }

    fn consequences(&self) -> Result<()> {
        let Some(all) = &self.snapshot.assessment.summary.consequences else { return Ok(()) };
        self.with_limits(
            "network_shared_reduction_ratio",
            "The performance reduction, with the links' shared uncertainty.",
            all.performance_reduction,
        )?;
        self.with_limits(
            "network_links_disrupted",
            "How many links are expected to be disrupted now.",
            all.links_disrupted,
        )?;
        self.with_limits(
            "network_traffic_at_risk_vehicles",
            "Daily traffic times probability, over all links.",
            all.traffic_at_risk,
        )?;
        self.by_label(
            "place_cut_off_probability",
            "The chance of having no road to an emergency department, where it is above zero.",
            "place",
            all.cut_off.iter().map(|place| (&place.place, place.probability)),
        )
    }

    fn refit(&self) -> Result<()> {
        let Some(refit) = &self.snapshot.last_refit else { return Ok(()) };
        self.single("refit_timestamp_seconds", "When the curves were last refitted.", refit.at.timestamp() as f64)?;
        self.single("refit_activated", "1 if the last refit went live.", f64::from(refit.activated))?;
        let Counts { used, without_rain_data, outside_log_period, off_network } = refit.incidents;
        let counts = [
            ("used", used),
            ("without_rain_data", without_rain_data),
            ("outside_log_period", outside_log_period),
            ("off_network", off_network),
        ];
        let counts = counts.map(|(outcome, count)| (outcome, Some(count as f64)));
        self.by_label("refit_incidents", "Rain incidents at the last refit.", "outcome", counts)
    }

    fn inputs(&self) -> Result<()> {
        let inputs = &self.snapshot.assessment.summary.inputs;
        self.single("gauges_used", "Gauges behind the hour.", inputs.gauges_used as f64)?;
        self.single("radar_frames", "Radar frames in the hour.", f64::from(inputs.radar_frames))?;
        let rejected_by = |check: Check| {
            let rejected = inputs.gauges_rejected.iter().filter(|rejection| rejection.check == check);
            (name_of(check), count(rejected))
        };
        self.by_label("gauges_rejected", "Gauges left out of the hour.", "reason", Check::ALL.map(rejected_by))
    }

    /// One part of the hourly cross-checks, summed over the last day.
    fn over_day(&self, part: fn(CrossCheck) -> f64) -> f64 {
        self.snapshot.day.iter().filter_map(|hour| hour.inputs.cross_check).map(part).sum()
    }

    fn rain_accuracy(&self) -> Result<()> {
        let pairs = self.over_day(|hour| hour.pairs as f64);
        let radar_pairs = self.over_day(|hour| hour.radar_pairs as f64);
        let merged_rmse_mm = (self.over_day(|hour| hour.squared_error_mm2) / pairs).sqrt();
        let radar_rmse_mm = (self.over_day(|hour| hour.radar_squared_error_mm2) / radar_pairs).sqrt();
        self.by_label(
            "rain_cross_validation_rmse_mm",
            "Root mean square error at gauges left out in turn, over the last 24 hours.",
            "estimate",
            [("merged", Some(merged_rmse_mm)), ("radar", Some(radar_rmse_mm))],
        )?;
        let radar_mm = self.over_day(|hour| hour.radar_total_mm) + BIAS_DAMPING_MM;
        let gauge_mm = self.over_day(|hour| hour.gauge_total_mm) + BIAS_DAMPING_MM;
        self.single(
            "radar_bias_ratio",
            "Radar over gauge rain at the gauges, over the last 24 hours.",
            (radar_pairs > 0.0).then_some(radar_mm / gauge_mm),
        )
    }
}

/// A count is always known.
fn count(items: impl Iterator) -> Option<f64> {
    Some(items.count() as f64)
}

fn link_info(link: &Link) -> Series<5> {
    let middle = midpoints(&link.line, 1)[0];
    let [longitude, latitude] = middle.longitude_latitude().map(|degrees| format!("{degrees:.4}"));
    ([link.id.clone(), link.road.clone(), link.name.clone(), latitude, longitude], Some(1.0))
}

pub(crate) fn exposition(snapshot: &Snapshot) -> Result<String> {
    let sheet = Sheet { registry: Registry::new(), snapshot };
    sheet.each_link()?;
    sheet.network()?;
    sheet.alerts()?;
    sheet.inputs()?;
    sheet.rain_accuracy()?;
    sheet.hazards()?;
    sheet.consequences()?;
    sheet.refit()?;
    encode(&sheet.registry)
}
