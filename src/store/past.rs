//! Stored hours as a backtest reads them: their rain, and what was known with it.

use anyhow::{Result, ensure};
use serde::Deserialize;

use super::{Error, Store, codec, from_json, ongoing::PackedOngoing};
use crate::{
    base::time::Hour,
    model::{
        assessment::{OngoingDisruptions, report::Summary},
        hazards::rain::Footing,
        rain::{
            WINDOWS,
            field::{Basis, CodedField, Gap},
        },
        roads::PreparedRoads,
    },
};

/// It is unpacked apart from its reading, so that many can be at once.
pub(crate) struct PackedPast {
    hour: Hour,
    field: Vec<u8>,
    summary: Option<String>,
    links: Option<Vec<u8>>,
    ongoing: Option<PackedOngoing>,
}

pub(crate) struct PastHour {
    pub hour: Hour,
    pub field: CodedField,
    /// `None` for rain that was stored and never assessed, as the demo's past is.
    pub assessed: Option<PastAssessment>,
}

pub(crate) struct PastAssessment {
    pub summary: Summary,
    pub ongoing: OngoingDisruptions,
    /// For each link.
    pub footings: Vec<Footing>,
}

#[derive(Deserialize)]
struct Columns {
    basis: Vec<Basis>,
    incomplete: Vec<bool>,
    #[serde(default)]
    gap: Vec<Option<Gap>>,
    #[serde(default)]
    in_doubt: Vec<bool>,
}

impl Columns {
    fn footings(&self) -> Vec<Footing> {
        let footing = |(link, (&basis, &incomplete)): (usize, (&Basis, &bool))| Footing {
            basis,
            gap: self.gap.get(link).copied().flatten(),
            in_doubt: self.in_doubt.get(link) == Some(&true),
            complete: [!incomplete; WINDOWS],
        };
        self.basis.iter().zip(&self.incomplete).enumerate().map(footing).collect()
    }
}

impl Store {
    /// The hours that have stored rain, each with the version of the network that it is on.
    pub(crate) async fn hours_with_rain(&self, first: Hour, last: Hour) -> Result<Vec<(Hour, i64)>> {
        let sql = "SELECT hour, network_version FROM rain_fields WHERE hour BETWEEN $1 AND $2 ORDER BY hour";
        self.hours_and_networks(sql, first, last).await
    }

    /// How many of the hours were published with an outlook that another version of the curves gave.
    pub(crate) async fn outlooks_by_other_curves(&self, first: Hour, last: Hour, version: i64) -> Result<usize> {
        let sql = "SELECT COUNT(*) FROM forecasts WHERE hour BETWEEN $1 AND $2 AND curves_version <> $3";
        let hours: i64 =
            sqlx::query_scalar(sql).bind(first.0).bind(last.0).bind(version).fetch_one(&self.readers).await?;
        Ok(hours as usize)
    }

    /// Those of the hours whose rain is on this version of the network.
    pub(crate) async fn past(&self, first: Hour, last: Hour, network_version: i64) -> Result<Vec<PackedPast>> {
        let sql = "SELECT rain.hour, rain.field, assessed.summary, assessed.links, assessed.lasting,
                   assessed.lasting_in_detail, assessed.lasting_limits
                   FROM rain_fields AS rain LEFT JOIN assessments AS assessed
                   ON assessed.hour = rain.hour AND assessed.network_version = rain.network_version
                   WHERE rain.hour BETWEEN $1 AND $2 AND rain.network_version = $3 ORDER BY rain.hour";
        let query = sqlx::query_as(sql).bind(first.0).bind(last.0).bind(network_version);
        let packed = |(hour, field, summary, links, floods, detail, limits)| PackedPast {
            hour: Hour(hour),
            field,
            summary,
            links,
            ongoing: Option::map(floods, |floods| PackedOngoing { floods, detail, limits }),
        };
        Ok(query.fetch_all(&self.readers).await?.into_iter().map(packed).collect())
    }
}

impl PackedPast {
    pub(crate) fn unpack(&self, roads: &PreparedRoads) -> Result<PastHour> {
        let field = codec::unpack_field(&self.field)?;
        ensure!(field.places() == roads.segments.middles.len(), Error::RainDoesNotFit(self.hour));
        Ok(PastHour { hour: self.hour, field, assessed: self.assessment(roads)? })
    }

    fn assessment(&self, roads: &PreparedRoads) -> Result<Option<PastAssessment>> {
        let Self { summary: Some(summary), links: Some(links), ongoing: Some(ongoing), .. } = self else {
            return Ok(None);
        };
        let summary: Summary = from_json(summary)?;
        let ongoing = ongoing.unpack()?;
        ensure!(
            ongoing.links.len() == roads.network.links.len()
                && [0, roads.segments.middles.len()].contains(&ongoing.per_km.len()),
            Error::Damaged
        );
        // Unpacking the links is slow, and an unbroken run of gauges alone needs nothing from them.
        let inputs = &summary.inputs;
        let is_plain = !inputs.radar_used
            && inputs.gap.is_none()
            && inputs.doubts.is_empty()
            && inputs.incomplete_windows_h.is_empty();
        let footings = if is_plain {
            vec![Footing { basis: Basis::Gauges, ..Footing::UNTOLD }; roads.network.links.len()]
        } else {
            codec::unpack_json::<Columns>(links)?.footings()
        };
        Ok(Some(PastAssessment { summary, ongoing, footings }))
    }
}
