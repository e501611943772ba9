//! The proposed sites as text.

use super::study::{Site, Study};
use crate::publish::tables::{fixed, percent, table};

const SITE_COLUMNS: [&str; 6] = ["near", "road", "easting", "northing", "nearest gauge km", "variance cut"];

fn site_row(site: &Site) -> [String; 6] {
    [
        site.near.clone(),
        site.road.clone(),
        fixed(site.easting, 0),
        fixed(site.northing, 0),
        fixed(site.nearest_gauge_km, 1),
        percent(site.variance_cut),
    ]
}

pub(crate) fn text(study: &Study) -> String {
    format!(
        "{}\nAdded in this order to today's {} gauges, they cut the variance along the roads by {}.",
        table(SITE_COLUMNS, study.sites.iter().map(site_row)),
        study.gauges,
        percent(study.variance_cut)
    )
}
