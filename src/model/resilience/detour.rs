//! The way round a link.

use serde::{Deserialize, Serialize};

use super::graph::{Roads, Routes};
use crate::{
    base::numeric::round_to,
    model::{
        levels::Level,
        network::{Network, build::UNNUMBERED_ROAD},
    },
};

/// A detour is not said to go by a road that it follows for less than this.
const SHORTEST_VIA_KM: f64 = 1.0;
const KM_DECIMALS: i32 = 1;

/// The shortest other way between the two ends of a link. Links are numbered as in [`Network::all_links`].
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Detour {
    pub length_km: f64,
    pub extra_km: f64,
    /// The roads that it follows for a kilometre or more, in order.
    pub via: Vec<String>,
    /// The alerts that it runs through, gravest first.
    #[serde(default)]
    pub through: Vec<Through>,
    /// In order, from the link's first end.
    #[serde(skip)]
    pub path: Vec<usize>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Through {
    pub road: String,
    pub level: Level,
}

impl Detour {
    pub(super) fn round(
        link: usize,
        closed: &[usize],
        network: &Network,
        roads: &Roads,
        routes: &mut Routes,
    ) -> Option<Self> {
        let is_open = |other: usize| other != link && !closed.contains(&other);
        Self::between(network.links[link].ends, roads.length_km(link), is_open, network, roads, routes)
    }

    /// Two closures on one road may shut in the stretch between them, so that neither has a way between its own ends.
    /// This finds the way round them all, from the detour that `link` has when they are open.
    pub(super) fn widened(
        &self,
        link: usize,
        closed: &[usize],
        network: &Network,
        roads: &Roads,
        routes: &mut Routes,
    ) -> Option<Self> {
        let [ahead, behind] = self.along_own_road(link, network)?;
        let behind: Vec<usize> = behind.iter().rev().copied().collect();
        let mut ends = network.links[link].ends;
        let mut bypassed_km = roads.length_km(link);
        for (end, outwards) in ends.iter_mut().zip([ahead, &behind]) {
            let shut_in = outwards.iter().rposition(|step| closed.contains(step)).map_or(0, |last| last + 1);
            for &step in &outwards[..shut_in] {
                let [one, other] = network.link(step).ends;
                *end = if *end == one { other } else { one };
                bypassed_km += roads.length_km(step);
            }
        }
        let is_open = |other: usize| other != link && !closed.contains(&other);
        Self::between(ends, bypassed_km, is_open, network, roads, routes)
    }

    fn between(
        [from, to]: [usize; 2],
        bypassed_km: f64,
        is_open: impl Fn(usize) -> bool,
        network: &Network,
        roads: &Roads,
        routes: &mut Routes,
    ) -> Option<Self> {
        roads.search(routes, &[to], Some(from), is_open, |_| 0.0);
        let length_km = Some(routes.distance_km[from]).filter(|km| km.is_finite())?;
        let path: Vec<usize> = routes.back_from(from).collect();
        let road_of = |step: usize| &network.link(step).road;
        let mut via: Vec<String> = Vec::new();
        for run in path.chunk_by(|&a, &b| road_of(a) == road_of(b)) {
            let road = road_of(run[0]);
            let run_km: f64 = run.iter().map(|&step| roads.length_km(step)).sum();
            if run_km >= SHORTEST_VIA_KM && road != UNNUMBERED_ROAD && !via.contains(road) {
                via.push(road.clone());
            }
        }
        Some(Self {
            length_km: round_to(length_km, KM_DECIMALS),
            extra_km: round_to((length_km - bypassed_km).max(0.0), KM_DECIMALS),
            via,
            through: Vec::new(),
            path,
        })
    }

    /// The start and the end of its path, which are on the link's own road. `None` if it never leaves that road.
    fn along_own_road(&self, link: usize, network: &Network) -> Option<[&[usize]; 2]> {
        let is_elsewhere = |&step: &usize| network.link(step).road != network.links[link].road;
        let leaves = self.path.iter().position(is_elsewhere)?;
        let returns = self.path.iter().rposition(is_elsewhere)? + 1;
        Some([&self.path[..leaves], &self.path[returns..]])
    }

    /// Adds the alerts on its way, given each assessed link's level.
    pub(crate) fn with_alerts(mut self, network: &Network, level_of: impl Fn(usize) -> Level) -> Self {
        let assessed = self.path.iter().filter(|&&step| step < network.links.len());
        let mut raised: Vec<(Level, &String)> =
            assessed.map(|&step| (level_of(step), &network.links[step].road)).collect();
        raised.retain(|&(level, _)| level > Level::None);
        raised.sort_by_key(|&(level, _)| std::cmp::Reverse(level));
        let mut through: Vec<Through> = Vec::new();
        for (level, road) in raised {
            if through.iter().all(|seen| seen.road != *road) {
                through.push(Through { road: road.clone(), level });
            }
        }
        self.through = through;
        self
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{
        base::geo::Point,
        model::{
            network::{
                build::{Drawn, assemble},
                places::Place,
            },
            resilience::access::Access,
        },
    };

    /// Links 0 to 2 are the A1, in a row. The A2 (3) and the longer A3 (4) each join its two ends.
    fn ladder() -> Network {
        let line = |road: &str, km: &[[f64; 2]]| Drawn {
            road: Some(road.into()),
            line: km.iter().map(|&[east, north]| Point::new(east * 1e3, north * 1e3)).collect(),
            ..Drawn::default()
        };
        let lines = vec![
            line("A1", &[[0.0, 0.0], [10.0, 0.0]]),
            line("A1", &[[10.0, 0.0], [20.0, 0.0]]),
            line("A1", &[[20.0, 0.0], [30.0, 0.0]]),
            line("A2", &[[0.0, 0.0], [0.0, 10.0], [30.0, 10.0], [30.0, 0.0]]),
            line("A3", &[[0.0, 0.0], [0.0, -20.0], [30.0, -20.0], [30.0, 0.0]]),
        ];
        assemble("test", lines, &[Place { name: "H".into(), place: Point::default() }], 1000.0).unwrap()
    }

    #[test]
    fn a_detour_avoids_closed_roads_and_goes_round_two_closures_on_one() {
        let network = ladder();
        let access = Access::new(&network);
        let way = |closed: &[usize]| {
            let loss = access.loss(0, closed, &network);
            (loss.detour.as_ref().map(|detour| (detour.via.join(" "), detour.extra_km)), loss.cuts_off.len())
        };
        assert_eq!(way(&[0]), (Some(("A2 A1".into(), 60.0)), 0));
        assert_eq!(way(&[3]), (Some(("A3 A1".into(), 80.0)), 0));
        assert_eq!(way(&[0, 2]), (Some(("A2".into(), 20.0)), 2));
        assert_eq!(way(&[3, 4]), (None, 3));
    }

    #[test]
    fn a_detour_names_the_gravest_alert_on_each_of_its_roads() {
        let network = ladder();
        let detour = Access::new(&network).loss(0, &[], &network).detour.clone().unwrap();
        let levels = [Level::Red, Level::Yellow, Level::None, Level::Amber, Level::Red];
        let through = detour.with_alerts(&network, |link| levels[link]).through;
        assert_eq!(
            through,
            [("A2", Level::Amber), ("A1", Level::Yellow)].map(|(road, level)| Through { road: road.into(), level })
        );
    }
}
