//! The metrics of one assessment. What is unknown has no series, so that it is never graphed as zero.

use anyhow::Result;
use prometheus::{GaugeVec, Registry};

use super::{encode, options, registered};
use crate::{
    base::words::name_of,
    model::{
        alerts::Kind,
        assessment::report::LinkReport,
        fragility::refit::Counts,
        hazards::{HazardKind, Metric, outlook::LEADS_H},
        levels::Level,
        rain::{WINDOWS_H, field::Basis, quality::Check, windows::CrossCheck},
    },
    publish::snapshot::Snapshot,
};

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
        series: impl IntoIterator<Item = ([String; N], Option<f64>)>,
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

    fn by_link(&self, name: &str, help: &str, value: impl Fn(&LinkReport) -> Option<f64>) -> Result<()> {
        self.family(
            name,
            help,
            ["link", "road"],
            self.links().map(|link| ([link.id.clone(), link.road.clone()], value(link))),
        )
    }

    fn links(&self) -> impl Iterator<Item = &LinkReport> {
        self.snapshot.assessment.links.iter()
    }

    fn each_link(&self) -> Result<()> {
        self.by_link("link_disruption_probability", "The chance that the link is disrupted now.", |link| {
            link.probability
        })?;
        self.by_link("link_level", "-1 unknown, 0 none, 1 yellow, 2 amber, 3 red.", |link| {
            Some(f64::from(link.level as u8) - 1.0)
        })?;
        let windows = self.links().flat_map(|link| {
            WINDOWS_H.map(|hours| ([link.id.clone(), link.road.clone(), hours.to_string()], link.rain_mm.over(hours)))
        });
        self.family(
            "link_rain_mm",
            "Rain on the link's wettest segment, over a window in hours.",
            ["link", "road", "window"],
            windows,
        )?;
        let places = self.snapshot.network.links.iter().map(|link| {
            let [longitude, latitude] = crate::base::geo::midpoints(&link.line, 1)[0]
                .longitude_latitude()
                .map(|degrees| format!("{degrees:.4}"));
            ([link.id.clone(), link.road.clone(), link.name.clone(), latitude, longitude], Some(1.0))
        });
        self.family(
            "link_info",
            "Always 1, with the link's name and middle.",
            ["link", "road", "name", "latitude", "longitude"],
            places,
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
        let count = |is: &dyn Fn(&LinkReport) -> bool| Some(self.links().filter(|link| is(link)).count() as f64);
        self.family(
            "links",
            "Links at each level.",
            ["level"],
            Level::ALL.map(|level| ([level.to_string()], count(&|link| link.level == level))),
        )?;
        self.family(
            "links_by_basis",
            "Links by the data that they rest on.",
            ["basis"],
            Basis::ALL.map(|basis| ([name_of(basis)], count(&|link| link.basis == basis))),
        )?;
        let alerts = &self.snapshot.alerts;
        let active = Kind::all().flat_map(|kind| {
            [Level::Yellow, Level::Amber, Level::Red].map(|level| {
                (
                    [kind.to_string(), level.to_string()],
                    Some(alerts.iter().filter(|alert| alert.kind == kind && alert.level == level).count() as f64),
                )
            })
        });
        self.family("alerts_active", "Active alerts.", ["kind", "level"], active)?;
        self.single(
            "alerts_unacknowledged",
            "Active alerts that nobody has acknowledged.",
            alerts.iter().filter(|alert| alert.acknowledged.is_none()).count() as f64,
        )
    }

    fn hazards(&self) -> Result<()> {
        let labelled = |link: &LinkReport, label: &str| [link.id.clone(), link.road.clone(), label.to_owned()];
        let each = self
            .links()
            .flat_map(|link| link.hazards.iter().map(move |(hazard, chance)| (labelled(link, hazard), *chance)));
        self.family(
            "link_hazard_probability",
            "The chance that the link is disrupted now by one hazard.",
            ["link", "road", "hazard"],
            each,
        )?;
        for &hazard in HazardKind::ALL {
            let Metric { name, help } = hazard.metric();
            self.by_link(name, help, |link| Some(link.condition(hazard)?.value))?;
        }
        let leads = self.links().flat_map(|link| {
            LEADS_H
                .into_iter()
                .zip(link.outlook.unwrap_or_default().chances())
                .map(move |(hours, chance)| (labelled(link, &hours.to_string()), chance))
        });
        self.family(
            "link_outlook_probability",
            "The chance that rain starts a disruption within a lead in hours.",
            ["link", "road", "lead"],
            leads,
        )
    }

    fn consequences(&self) -> Result<()> {
        let Some(all) = &self.snapshot.assessment.summary.consequences else { return Ok(()) };
        for (name, help, limits) in [
            (
                "network_shared_reduction_ratio",
                "The performance reduction, with the links' shared uncertainty.",
                all.performance_reduction,
            ),
            ("network_links_disrupted", "How many links are expected to be disrupted now.", all.links_disrupted),
            (
                "network_traffic_at_risk_vehicles",
                "Daily traffic times probability, over all links.",
                all.traffic_at_risk,
            ),
        ] {
            let bounds = limits
                .into_iter()
                .flat_map(|limits| [("low", limits.low), ("mean", limits.value), ("high", limits.high)]);
            self.family(name, help, ["bound"], bounds.map(|(bound, value)| ([bound.to_owned()], Some(value))))?;
        }
        let places = all.cut_off.iter().map(|place| ([place.place.clone()], place.probability));
        self.family(
            "place_cut_off_probability",
            "The chance of having no road to an emergency department, where it is above zero.",
            ["place"],
            places,
        )
    }

    fn refit(&self) -> Result<()> {
        let refit = self.snapshot.last_refit.as_ref();
        self.single(
            "refit_timestamp_seconds",
            "When the curves were last refitted.",
            refit.map(|refit| refit.at.timestamp() as f64),
        )?;
        self.single(
            "refit_activated",
            "1 if the last refit went live.",
            refit.map(|refit| f64::from(refit.activated)),
        )?;
        let counts = refit.into_iter().flat_map(|refit| {
            let Counts { used, without_rain_data, outside_log_period, off_network } = refit.incidents;
            [
                ("used", used),
                ("without_rain_data", without_rain_data),
                ("outside_log_period", outside_log_period),
                ("off_network", off_network),
            ]
        });
        self.family(
            "refit_incidents",
            "Rain incidents at the last refit.",
            ["outcome"],
            counts.map(|(outcome, count)| ([outcome.to_owned()], Some(count as f64))),
        )
    }

    fn inputs(&self) -> Result<()> {
        let inputs = &self.snapshot.assessment.summary.inputs;
        self.single("gauges_used", "Gauges behind the hour.", inputs.gauges_used as f64)?;
        self.single("radar_frames", "Radar frames in the hour.", f64::from(inputs.radar_frames))?;
        let rejected =
            |check| Some(inputs.gauges_rejected.iter().filter(|rejection| rejection.check == check).count() as f64);
        self.family(
            "gauges_rejected",
            "Gauges left out of the hour.",
            ["reason"],
            Check::ALL.map(|check| ([name_of(check)], rejected(check))),
        )?;
        let day = |part: fn(CrossCheck) -> f64| {
            self.snapshot.day.iter().filter_map(|hour| hour.inputs.cross_check).map(part).sum::<f64>()
        };
        let errors = [
            ("merged", day(|hour| hour.squared_error_mm2) / day(|hour| hour.pairs as f64)),
            ("radar", day(|hour| hour.radar_squared_error_mm2) / day(|hour| hour.radar_pairs as f64)),
        ];
        let help = "Root mean square error at gauges left out in turn, over the last 24 hours.";
        self.family(
            "rain_cross_validation_rmse_mm",
            help,
            ["estimate"],
            errors.map(|(name, square)| ([name.to_owned()], Some(square.sqrt()))),
        )?;
        // The added millimetres hold the ratio near 1 until there has been rain enough to judge by.
        let ratio = (day(|hour| hour.radar_total_mm) + 20.0) / (day(|hour| hour.gauge_total_mm) + 20.0);
        self.single(
            "radar_bias_ratio",
            "Radar over gauge rain at the gauges, over the last 24 hours.",
            (day(|hour| hour.radar_pairs as f64) > 0.0).then_some(ratio),
        )
    }
}

pub(crate) fn exposition(snapshot: &Snapshot) -> Result<String> {
    let sheet = Sheet { registry: Registry::new(), snapshot };
    sheet.each_link()?;
    sheet.network()?;
    sheet.inputs()?;
    sheet.hazards()?;
    sheet.consequences()?;
    sheet.refit()?;
    encode(&sheet.registry)
}
