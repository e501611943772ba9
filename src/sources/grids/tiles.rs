//! Grids in the Ordnance Survey's 10 km tiles, each named after its square: in a zip of zips, a zip or a folder.

use std::{
    collections::BTreeMap,
    fs::File,
    io::{BufReader, Cursor, Read, Seek},
    path::{Path, PathBuf},
};

use anyhow::{Context, Result, ensure};
use zip::ZipArchive;

use super::{Cell, Grid};
use crate::{
    base::{geo::Point, limits, panics::contained},
    sources::{
        files::{Capped, Source, ZIP_MAGIC, is_clutter, walk},
        grid_reference::Tile,
    },
};

/// A tile of 5 m cells is under this, unpacked.
const MOST_TILE_BYTES: u64 = 64_000_000;

pub(super) struct Tiles {
    members: BTreeMap<Tile, Member>,
    archive: Option<ZipArchive<BufReader<File>>>,
    /// Of the tiles that were wanted and could not be read.
    faults: BTreeMap<Tile, String>,
}

enum Member {
    File(PathBuf),
    InArchive(usize),
}

/// The square of a file such as `data/nn/nn16_OST50GRID_20250529.zip` or `NN16.asc`.
fn tile_of(path: &str) -> Option<Tile> {
    let name = path.rsplit(['/', '\\']).next()?.to_lowercase();
    let holds_a_grid = [".zip", ".asc", ".asc.gz"].iter().any(|ending| name.ends_with(ending)) && !is_clutter(&name);
    let stem = name.split(['_', '.']).next()?;
    Tile::named(stem).filter(|_| holds_a_grid)
}

impl Tiles {
    /// `None` if it is neither a folder nor a zip.
    pub(super) fn open(path: &Path) -> Result<Option<Self>> {
        let mut tiles = Self { members: BTreeMap::new(), archive: None, faults: BTreeMap::new() };
        if path.is_dir() {
            let tile = |file: PathBuf| Some((tile_of(&file.to_string_lossy())?, Member::File(file)));
            tiles.members = walk(path)?.into_iter().filter_map(tile).collect();
        } else if is_zip(&Source::file(path)?) {
            let archive = open_zip(BufReader::new(File::open(path)?)).with_context(|| path.display().to_string())?;
            tiles.members = tiles_in(&archive).map(|(tile, number)| (tile, Member::InArchive(number))).collect();
            tiles.archive = Some(archive);
        } else {
            return Ok(None);
        }
        ensure!(
            !tiles.members.is_empty(),
            "{} has no tiles with names such as NN16.asc; OS Terrain 50 is needed in its ASCII grid form",
            path.display()
        );
        Ok(Some(tiles))
    }

    pub(super) fn has(&self, tile: Tile) -> bool {
        self.members.contains_key(&tile)
    }

    pub(super) fn fault(&self, tile: Tile) -> Option<&str> {
        self.faults.get(&tile).map(String::as_str)
    }

    /// Only the tiles that the points lie on are opened. One that cannot be read has nothing, and its fault is kept.
    pub(super) fn cells(&mut self, points: &[Point]) -> Vec<Cell> {
        let mut by_tile: BTreeMap<Tile, Vec<usize>> = BTreeMap::new();
        for (number, &point) in points.iter().enumerate() {
            if let Some(tile) = Tile::at(point).filter(|&tile| self.has(tile)) {
                by_tile.entry(tile).or_default().push(number);
            }
        }
        let mut cells = vec![Cell::Outside; points.len()];
        for (tile, numbers) in by_tile {
            let within: Vec<Point> = numbers.iter().map(|&number| points[number]).collect();
            match self.grid(tile).and_then(|grid| grid.cells(&within)) {
                Ok(found) => numbers.into_iter().zip(found).for_each(|(number, cell)| cells[number] = cell),
                Err(error) => drop(self.faults.insert(tile, format!("{error:#}"))),
            }
        }
        cells
    }

    fn grid(&mut self, tile: Tile) -> Result<Grid> {
        let mut source = match &self.members[&tile] {
            Member::File(path) => Source::file(path)?,
            Member::InArchive(number) => unpack(self.archive.as_mut().context("there is no archive")?, *number)?,
        };
        if is_zip(&source) {
            let mut inner = open_zip(Cursor::new(source.packed_bytes(MOST_TILE_BYTES)?))?;
            let (_, number) = tiles_in(&inner).find(|&(own, _)| own == tile).context("its zip has no ASCII grid")?;
            source = unpack(&mut inner, number)?;
        }
        Grid::ascii(source)
    }
}

fn is_zip(source: &Source) -> bool {
    source.head(ZIP_MAGIC.len() as u64) == ZIP_MAGIC
}

fn open_zip<R: Read + Seek>(reader: R) -> Result<ZipArchive<R>> {
    let archive =
        contained(|| ZipArchive::new(reader)).and_then(Result::ok).context("the zip is damaged or cut short")?;
    ensure!(archive.len() <= limits::TILE_FILES, "it has more members than the limit of {}", limits::TILE_FILES);
    Ok(archive)
}

fn tiles_in<R: Read + Seek>(archive: &ZipArchive<R>) -> impl Iterator<Item = (Tile, usize)> {
    (0..archive.len()).filter_map(|number| Some((tile_of(&archive.name_for_index(number)?.ok()?)?, number)))
}

fn unpack<R: Read + Seek>(archive: &mut ZipArchive<R>, number: usize) -> Result<Source> {
    let mut read = || -> Result<Source> {
        let name = archive.name_for_index(number).context("the zip is damaged")??.into_owned();
        let mut bytes = Vec::new();
        Capped::new(archive.by_index(number)?, MOST_TILE_BYTES).read_to_end(&mut bytes)?;
        Ok(Source::memory(&name, bytes))
    };
    contained(&mut read).context("the zip is damaged")?.context("it cannot be unpacked")
}
