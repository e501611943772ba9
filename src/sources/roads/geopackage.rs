//! GeoPackages: SQLite tables whose geometry is well-known binary behind a short header.

use std::ops::Range;

use anyhow::{Context, Result, ensure};
use futures_util::TryStreamExt;
use sqlx::{AssertSqlSafe, ConnectOptions, Connection, Row, SqliteConnection, sqlite::SqliteConnectOptions};

use super::{
    binary::Bytes,
    bundle::choose,
    columns,
    feature::{Feature, Layer, Line, Names, check_count},
    packed,
    sidecars::Sidecars,
    wkb,
};
use crate::{
    base::text::{self, quoted},
    sources::account::Page,
};

pub(super) const MAGIC: &[u8] = b"SQLite format 3\0";
const GEOMETRY_HEADER_BYTES: usize = 8;
const FLAGS_AT: usize = 3;
/// No envelope, a flat one, and one with heights, with measures or with both.
const ENVELOPE_BYTES: [usize; 5] = [0, 32, 48, 48, 64];
/// Codes below these mean "undefined", and those above are the file's own.
const EPSG_CODES: Range<i64> = 1..99_999;

pub(super) async fn read(bytes: Vec<u8>, sidecars: &Sidecars, wanted: Option<&str>, page: &Page) -> Result<Vec<Layer>> {
    ensure!(
        sidecars.get("gpkg-wal").is_none_or(|log| log.head(1).is_empty()),
        "it has changes that are still in its -wal file; close the program that is editing it"
    );
    let copy = tempfile::NamedTempFile::new().context("cannot make a temporary file")?;
    std::fs::write(&copy, bytes).context("cannot write a temporary file")?;
    let options = SqliteConnectOptions::new().filename(copy.path()).read_only(true).immutable(true);
    let mut database = options.pragma("trusted_schema", "off").connect().await.context("it is damaged")?;
    let layers = layers(&mut database, wanted, page).await;
    database.close().await.ok();
    layers
}

async fn layers(database: &mut SqliteConnection, wanted: Option<&str>, page: &Page) -> Result<Vec<Layer>> {
    // Only stored tables are read, since a view could run for ever.
    let tables: Vec<String> = sqlx::query_scalar("SELECT lower(name) FROM sqlite_master WHERE type = 'table'")
        .fetch_all(&mut *database)
        .await
        .context("it is damaged")?;
    let stored = |name: &str| tables.contains(&name.to_ascii_lowercase());
    ensure!(stored("gpkg_geometry_columns"), "it is an SQLite database, but not a GeoPackage of features");
    let sql = "SELECT table_name, column_name, srs_id FROM gpkg_geometry_columns WHERE upper(geometry_type_name) \
               IN ('LINESTRING', 'MULTILINESTRING', 'GEOMETRY', 'GEOMETRYCOLLECTION', 'CURVE', 'MULTICURVE') \
               ORDER BY 1";
    let mut found: Vec<(String, String, i64)> = sqlx::query_as(sql).fetch_all(&mut *database).await?;
    found.retain(|(table, _, _)| stored(table));
    let mut layers = Vec::new();
    for (table, geometry, system) in choose(found, |(table, _, _)| table, wanted, page)? {
        let layer = layer(database, &table, &geometry).await.with_context(|| format!("layer {}", quoted(&table)))?;
        let system = match system {
            code if EPSG_CODES.contains(&code) => Some(format!("EPSG:{code}")),
            own if own > EPSG_CODES.end && stored("gpkg_spatial_ref_sys") => own_system(database, own).await?,
            _ => None,
        };
        layers.push(Layer { system, ..layer });
    }
    Ok(layers)
}

async fn own_system(database: &mut SqliteConnection, number: i64) -> Result<Option<String>> {
    let sql = "SELECT definition FROM gpkg_spatial_ref_sys WHERE srs_id = $1 AND definition <> 'undefined'";
    Ok(sqlx::query_scalar(sql).bind(number).fetch_optional(database).await?)
}

async fn layer(database: &mut SqliteConnection, table: &str, geometry: &str) -> Result<Layer> {
    let mut names: Vec<String> =
        sqlx::query_scalar("SELECT name FROM pragma_table_info($1)").bind(table).fetch_all(&mut *database).await?;
    let mut all_names: Names =
        names.iter().filter(|name| *name != geometry && !packed::holds_tags(name)).cloned().collect();
    names.retain(|name| columns::known(name).is_some() || packed::holds_tags(name));
    let escaped = |name: &str| format!("\"{}\"", name.replace('"', "\"\""));
    let wanted = [geometry].into_iter().chain(names.iter().map(String::as_str));
    let cells: Vec<String> = wanted.map(|name| format!("CAST({} AS BLOB)", escaped(name))).collect();
    let sql = format!("SELECT {} FROM {}", cells.join(", "), escaped(table));
    let mut rows = sqlx::query(AssertSqlSafe(sql)).fetch(database);
    let mut features = Vec::new();
    while let Some(row) = rows.try_next().await? {
        let mut feature = Feature::default();
        for (column, name) in names.iter().enumerate() {
            if let Some(cell) = row.try_get::<Option<&[u8]>, _>(column + 1)? {
                feature.set_number(name, &text::narrow(cell), &mut all_names);
            }
        }
        if let Some(blob) = row.try_get::<Option<&[u8]>, _>(0)? {
            feature.lines = lines(blob).with_context(|| format!("the geometry of feature {}", features.len() + 1))?;
        }
        features.push(feature);
        check_count(features.len())?;
    }
    Ok(Layer { features, names: all_names, ..Layer::default() })
}

pub(super) fn lines(blob: &[u8]) -> Result<Vec<Line>> {
    let mut bytes = Bytes::little_endian(blob);
    let header = bytes.take(GEOMETRY_HEADER_BYTES)?;
    // Bits 1 to 3 of the flags say which envelope follows.
    let envelope = usize::from((header[FLAGS_AT] >> 1) & 0b111);
    let envelope_bytes = ENVELOPE_BYTES.get(envelope).filter(|_| header.starts_with(b"GP"));
    bytes.take(*envelope_bytes.context("it does not start as a GeoPackage geometry does")?)?;
    wkb::lines(bytes)
}
