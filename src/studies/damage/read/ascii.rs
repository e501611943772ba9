//! ESRI ASCII grids. They have no index, so they are streamed, and only the cells under roads are parsed.

use std::{
    collections::HashMap,
    io::{BufRead, BufReader, Read},
};

use anyhow::{Context, Result, anyhow, ensure};

use super::placement::{Placement, System};
use crate::{
    base::{
        geo::Point,
        text,
        text::{key, quoted},
    },
    sources::files::Source,
    studies::damage::exposure::Cell,
};

const HEADER_KEYS: [&str; 12] = [
    "ncols",
    "nrows",
    "xllcorner",
    "yllcorner",
    "xllcenter",
    "yllcenter",
    "xllcentre",
    "yllcentre",
    "cellsize",
    "dx",
    "dy",
    "nodatavalue",
];
/// The lowest double, written out in full, has 310 characters before its decimals.
const LONGEST_WORD: usize = 400;

struct Words {
    reader: BufReader<Box<dyn Read + Send>>,
    /// Empty at the end of the file.
    word: Vec<u8>,
    line: u64,
}

impl Words {
    fn advance(&mut self) -> Result<()> {
        let is_gap = |byte: &u8| byte.is_ascii_whitespace() || *byte == 0x1a;
        self.word.clear();
        loop {
            let buffer = self.reader.fill_buf()?;
            let gap = if self.word.is_empty() { buffer.iter().take_while(|byte| is_gap(byte)).count() } else { 0 };
            let end = gap + buffer[gap..].iter().take_while(|byte| !is_gap(byte)).count();
            self.line += buffer[..gap].iter().filter(|byte| **byte == b'\n').count() as u64;
            self.word.extend_from_slice(&buffer[gap..end]);
            let finished = end < buffer.len() || buffer.is_empty();
            self.reader.consume(end);
            ensure!(self.word.len() <= LONGEST_WORD, "line {}: this is not numbers with spaces between", self.line);
            if finished {
                return Ok(());
            }
        }
    }

    /// Some systems write a decimal comma.
    fn number(&self) -> Result<f64> {
        let word = text::narrow(&self.word);
        word.replace(',', ".").parse().map_err(|_| anyhow!("line {}: {} is not a number", self.line, quoted(&word)))
    }
}

fn header(words: &mut Words, system: System) -> Result<(Placement, Option<f64>)> {
    let mut values = HashMap::new();
    words.advance()?;
    while let Some(name) = HEADER_KEYS.into_iter().find(|name| *name == key(&text::narrow(&words.word))) {
        words.advance()?;
        ensure!(values.insert(name, words.number()?).is_none(), "line {}: {name} is given twice", words.line);
        words.advance()?;
    }
    ensure!(!values.is_empty(), "it is neither a GeoTIFF nor an ESRI ASCII grid, which starts with ncols");
    let any = |names: &[&str]| {
        let found = names.iter().find_map(|name| values.get(name).copied());
        found.with_context(|| format!("the header, which ends before line {}, has no {}", words.line, names[0]))
    };
    let count = |name: &str| {
        let count = any(&[name])?;
        ensure!(count.fract() == 0.0 && (1.0..=1e9).contains(&count), "{name} is {count}, not a count of cells");
        Ok(count as u64)
    };
    let (cols, rows) = (count("ncols")?, count("nrows")?);
    let (width, height) = (any(&["cellsize", "dx"])?, any(&["cellsize", "dy"])?);
    ensure!(width > 0.0 && height > 0.0, "cellsize must be above zero");
    let edge = |names: [&str; 3], size: f64| match any(&names[1..]) {
        Ok(centre) => Ok(centre - size / 2.0),
        Err(_) => any(&names[..1]),
    };
    let west = edge(["xllcorner", "xllcenter", "xllcentre"], width)?;
    let south = edge(["yllcorner", "yllcenter", "yllcentre"], height)?;
    let placement =
        Placement { system, cols, rows, corner: [west, south + height * rows as f64], step: [width, -height] };
    Ok((placement, values.get("nodatavalue").copied()))
}

pub(super) fn read(source: &Source, projection: Option<&str>, points: &[Point]) -> Result<Vec<Cell>> {
    let system = projection.map_or(Ok(System::Unnamed), System::of_text).context("by its .prj file")?;
    let mut words = Words { reader: BufReader::new(text::stream(source.open()?)?), word: Vec::new(), line: 1 };
    let (placement, no_data) = header(&mut words, system)?;
    let mut wanted = placement.crossings(points)?.into_iter().peekable();
    let (mut cells, mut seen) = (vec![Cell::Outside; points.len()], 0);
    while !words.word.is_empty() {
        while let Some(crossing) = wanted.next_if(|crossing| crossing.row * placement.cols + crossing.col == seen) {
            let value = words.number()? as f32;
            cells[crossing.point] =
                if no_data.is_some_and(|mark| mark as f32 == value) { Cell::NoData } else { Cell::Value(value) };
        }
        seen += 1;
        words.advance()?;
    }
    let Placement { cols, rows, .. } = placement;
    ensure!(seen == cols * rows, "it has {seen} values, but its header promises {rows} rows of {cols}");
    Ok(cells)
}
