//! GeoPackages: SQLite tables whose geometry is well-known binary behind a short header.

use anyhow::{Context, Result, bail, ensure};
use futures_util::TryStreamExt;
use sqlx::{AssertSqlSafe, ConnectOptions, Connection, Row, SqliteConnection, sqlite::SqliteConnectOptions};

use super::{
    binary::Bytes,
    bundle::{Sidecars, choose},
    columns,
    feature::{Feature, Layer, check_count},
};
use crate::base::{text, text::quoted};

pub(super) const MAGIC: &[u8] = b"SQLite format 3\0";
/// Collections within collections.
const DEEPEST: usize = 4;

pub(super) async fn read(bytes: Vec<u8>, sidecars: &Sidecars, wanted: Option<&str>) -> Result<Vec<Layer>> {
    ensure!(
        sidecars.get("gpkg-wal").is_none_or(|log| log.head(1).is_empty()),
        "it has changes that are still in its -wal file; close the program that is editing it"
    );
    let copy = tempfile::NamedTempFile::new().context("cannot make a temporary file")?;
    std::fs::write(&copy, bytes).context("cannot write a temporary file")?;
    let options = SqliteConnectOptions::new().filename(copy.path()).read_only(true).immutable(true);
    let mut database = options.pragma("trusted_schema", "off").connect().await.context("it is damaged")?;
    let layers = layers(&mut database, wanted).await;
    database.close().await.ok();
    layers
}

async fn layers(database: &mut SqliteConnection, wanted: Option<&str>) -> Result<Vec<Layer>> {
    // Only stored tables are read, since a view could run for ever.
    let tables: Vec<String> = sqlx::query_scalar("SELECT lower(name) FROM sqlite_master WHERE type = 'table'")
        .fetch_all(&mut *database)
        .await
        .context("it is damaged")?;
    let stored = |name: &str| tables.contains(&name.to_ascii_lowercase());
    ensure!(stored("gpkg_geometry_columns"), "it is an SQLite database, but not a GeoPackage of features");
    let sql = "SELECT table_name, column_name, srs_id FROM gpkg_geometry_columns WHERE upper(geometry_type_name) \
               IN ('LINESTRING', 'MULTILINESTRING', 'GEOMETRY', 'GEOMETRYCOLLECTION', 'CURVE', 'MULTICURVE') ORDER BY 1";
    let mut found: Vec<(String, String, i64)> = sqlx::query_as(sql).fetch_all(&mut *database).await?;
    found.retain(|(table, _, _)| stored(table));
    let mut layers = Vec::new();
    for (table, geometry, system) in choose(found, |(table, _, _)| table, wanted)? {
        let features = features(database, &table, &geometry).await;
        let features = features.with_context(|| format!("layer {}", quoted(&table)))?;
        // Codes of zero and less mean "undefined", and those from 99999 are the file's own.
        let system = (1..99_999).contains(&system).then(|| format!("EPSG:{system}"));
        layers.push(Layer { features, system, schematic: false });
    }
    Ok(layers)
}

async fn features(database: &mut SqliteConnection, table: &str, geometry: &str) -> Result<Vec<Feature>> {
    let mut names: Vec<String> =
        sqlx::query_scalar("SELECT name FROM pragma_table_info($1)").bind(table).fetch_all(&mut *database).await?;
    names.retain(|name| columns::known(name).is_some());
    let escaped = |name: &str| format!("\"{}\"", name.replace('"', "\"\""));
    let wanted = [geometry].into_iter().chain(names.iter().map(String::as_str));
    let cells: Vec<String> = wanted.map(|name| format!("CAST({} AS BLOB)", escaped(name))).collect();
    let sql = format!("SELECT {} FROM {}", cells.join(", "), escaped(table));
    let (mut rows, mut features) = (sqlx::query(AssertSqlSafe(sql)).fetch(database), Vec::new());
    while let Some(row) = rows.try_next().await? {
        let mut feature = Feature::default();
        for (column, name) in names.iter().enumerate() {
            if let Some(cell) = row.try_get::<Option<&[u8]>, _>(column + 1)? {
                feature.set_number(name, &text::narrow(cell));
            }
        }
        if let Some(blob) = row.try_get::<Option<&[u8]>, _>(0)? {
            feature.lines = lines(blob).with_context(|| format!("the geometry of feature {}", features.len() + 1))?;
        }
        features.push(feature);
        check_count(features.len())?;
    }
    Ok(features)
}

pub(super) fn lines(blob: &[u8]) -> Result<Vec<Vec<[f64; 2]>>> {
    let mut bytes = Bytes::little_endian(blob);
    let header = bytes.take(8)?;
    let envelope_bytes =
        [0, 32, 48, 48, 64].get(usize::from((header[3] >> 1) & 7)).filter(|_| header.starts_with(b"GP"));
    bytes.take(*envelope_bytes.context("it does not start as a GeoPackage geometry does")?)?;
    let mut lines = Vec::new();
    add_lines(&mut bytes, 0, &mut lines)?;
    Ok(lines)
}

fn add_lines(bytes: &mut Bytes<'_>, depth: usize, lines: &mut Vec<Vec<[f64; 2]>>) -> Result<()> {
    ensure!(depth <= DEEPEST, "it is nested more than {DEEPEST} deep");
    bytes.big_endian = bytes.u8()? == 0;
    // The thousands say whether a height, a measure or both follow each position.
    let code = bytes.u32()?;
    match (code % 1000, [0, 1, 1, 2].get(code / 1000)) {
        (1, Some(&extra)) => drop(bytes.points(1, extra)?),
        (kind @ (2 | 3), Some(&extra)) => {
            for _ in 0..if kind == 2 { 1 } else { bytes.u32()? } {
                let count = bytes.u32()?;
                lines.extend(Some(bytes.points(count, extra)?).filter(|_| kind == 2));
            }
        }
        (4..=7 | 9 | 11, Some(_)) => (0..bytes.u32()?).try_for_each(|_| add_lines(bytes, depth + 1, lines))?,
        _ => bail!("its type is {code}; curves must first be turned into straight legs"),
    }
    Ok(())
}
