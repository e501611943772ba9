//! A network with all that is worked out once for it.

use std::sync::{Arc, OnceLock};

use crate::model::{
    network::{Network, Segments, ground::Locality, index::LinkIndex, stretches::Stretches},
    resilience::{self, Pathways, access::Access},
    weather::{REGION_M, Regions, Roadside},
};

pub(crate) struct PreparedRoads {
    pub version: i64,
    pub network: Arc<Network>,
    pub segments: Segments,
    /// For each segment.
    pub localities: Vec<Locality>,
    pub stretches: Stretches,
    pub pathways: Pathways,
    pub regions: Regions,
    pub link_index: LinkIndex,
    roadside: OnceLock<Roadside>,
    access: OnceLock<(Access, Vec<f64>)>,
}

impl PreparedRoads {
    pub(crate) fn new(version: i64, network: Arc<Network>) -> Result<Self, resilience::Error> {
        let segments = network.segments();
        let regions = Regions::new(&network, &segments, REGION_M);
        let link_index = LinkIndex::new(&network.links);
        Ok(Self {
            version,
            pathways: Pathways::of_network(&network)?,
            localities: network.localities(&segments),
            stretches: Stretches::new(&network, &segments),
            segments,
            regions,
            link_index,
            roadside: OnceLock::new(),
            access: OnceLock::new(),
            network,
        })
    }

    /// It is found when first wanted, which without weather is never.
    pub(crate) fn roadside(&self) -> &Roadside {
        self.roadside.get_or_init(|| Roadside::new(&self.network, &self.regions))
    }

    /// The detours and each link's worth to WIPW. They are found when first wanted, which in a replay is never.
    pub(crate) fn access(&self) -> &(Access, Vec<f64>) {
        self.access.get_or_init(|| (Access::new(&self.network), self.pathways.worths()))
    }
}
