//! Live reports. One that is damaged counts as missing, and its alert is withdrawn.

use std::collections::BTreeSet;

use anyhow::Result;
use sqlx::AssertSqlSafe;

use super::{Damage, Store, Writer, from_json, incidents::storable};
use crate::{base::time::Time, model::incidents::reports::Report};

enum Which<'a> {
    Standing,
    Named(&'a str),
    /// Those that took a step in this time, or stood in it.
    Between(Time, Time),
}

/// Oldest first.
async fn reports(from: impl sqlx::AnyExecutor<'_>, damage: &Damage, which: Which<'_>) -> Result<Vec<Report>> {
    let query = |condition: &str| {
        let body = damage.bytes_of("body");
        sqlx::query_as(AssertSqlSafe(format!("SELECT id, {body} FROM reports WHERE {condition} ORDER BY first_at, id")))
    };
    let query = match which {
        Which::Standing => query("standing = 1"),
        Which::Named(id) => query("id = $1").bind(storable(id)),
        Which::Between(first, last) => {
            query("(standing = 1 OR last_at >= $1) AND first_at <= $2").bind(first.timestamp()).bind(last.timestamp())
        }
    };
    let rows: Vec<(String, Vec<u8>)> = query.fetch_all(from).await?;
    Ok(rows.iter().filter_map(|(id, body)| damage.unless(from_json(body), format_args!("the report {id}"))).collect())
}

impl Store {
    pub(crate) async fn standing_reports(&self) -> Result<Vec<Report>> {
        reports(&self.readers, &self.damage, Which::Standing).await
    }

    pub(crate) async fn reports_between(&self, first: Time, last: Time) -> Result<Vec<Report>> {
        reports(&self.readers, &self.damage, Which::Between(first, last)).await
    }

    pub(crate) async fn report_ids(&self) -> Result<BTreeSet<String>> {
        let ids: Vec<String> = sqlx::query_scalar("SELECT id FROM reports").fetch_all(&self.readers).await?;
        Ok(ids.into_iter().collect())
    }

    pub(crate) async fn report(&self, id: &str) -> Result<Option<Report>> {
        Ok(reports(&self.readers, &self.damage, Which::Named(id)).await?.pop())
    }
}

impl Writer {
    pub(crate) async fn standing_reports(&mut self) -> Result<Vec<Report>> {
        reports(&mut *self.0, &self.1, Which::Standing).await
    }

    pub(crate) async fn report(&mut self, id: &str) -> Result<Option<Report>> {
        Ok(reports(&mut *self.0, &self.1, Which::Named(id)).await?.pop())
    }

    pub(crate) async fn put_report(&mut self, report: &Report) -> Result<()> {
        let sql = "INSERT INTO reports (id, standing, first_at, last_at, body) VALUES ($1, $2, $3, $4, $5)
                   ON CONFLICT (id) DO UPDATE SET standing = excluded.standing, first_at = excluded.first_at,
                   last_at = excluded.last_at, body = excluded.body";
        let [first_at, last_at] = [report.steps.first(), report.steps.last()]
            .map(|step| step.map_or(report.confirmed, |step| step.at).timestamp());
        sqlx::query(sql)
            .bind(storable(&report.id))
            .bind(i64::from(report.reported().is_some()))
            .bind(first_at)
            .bind(last_at)
            .bind(serde_json::to_string(report)?)
            .execute(&mut *self.0)
            .await?;
        Ok(())
    }
}
