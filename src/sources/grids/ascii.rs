//! ESRI ASCII grids. They have no index, so they are streamed, and only the cells that are wanted are parsed.

use std::{
    collections::HashMap,
    io::{BufRead, BufReader, Read},
};

use anyhow::{Context, Result, anyhow, ensure};

use super::{
    Stored,
    placement::{Axis, Placement, System},
};
use crate::{
    base::{
        geo::Point,
        text::{self, key, quoted},
    },
    sources::{files::Source, table},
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
/// Some DOS programs end a file with this byte.
const END_OF_FILE_MARK: u8 = 0x1a;
const MOST_CELLS_A_SIDE: f64 = 1e9;

/// A file, one word at a time.
struct Words {
    reader: BufReader<Box<dyn Read + Send>>,
    /// Empty at the end of the file.
    word: Vec<u8>,
    line: u64,
}

impl Words {
    /// At its first word.
    fn open(source: &Source) -> Result<Self> {
        let mut words = Self { reader: BufReader::new(text::stream(source.open()?)?), word: Vec::new(), line: 1 };
        words.advance()?;
        Ok(words)
    }

    fn advance(&mut self) -> Result<()> {
        let is_gap = |byte: &u8| byte.is_ascii_whitespace() || *byte == END_OF_FILE_MARK;
        self.word.clear();
        // A word may run on from one buffer into the next.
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

struct Header {
    /// By one of [`HEADER_KEYS`].
    values: HashMap<&'static str, f64>,
    /// The first line after it.
    next_line: u64,
}

impl Header {
    fn read(words: &mut Words) -> Result<Self> {
        let mut values = HashMap::new();
        while let Some(name) = header_key(&words.word) {
            words.advance()?;
            let earlier = values.insert(name, words.number()?);
            ensure!(earlier.is_none(), "line {}: {name} is given twice", words.line);
            words.advance()?;
        }
        ensure!(!values.is_empty(), "it is neither a GeoTIFF nor an ESRI ASCII grid, which starts with ncols");
        Ok(Self { values, next_line: words.line })
    }

    /// The value of the first of `names` that it has.
    fn find(&self, names: &[&str]) -> Option<f64> {
        names.iter().find_map(|name| self.values.get(name).copied())
    }

    fn require(&self, names: &[&str]) -> Result<f64> {
        let lacking = || format!("the header, which ends before line {}, has no {}", self.next_line, names[0]);
        self.find(names).with_context(lacking)
    }

    fn count(&self, name: &str) -> Result<u64> {
        let count = self.require(&[name])?;
        let is_count = count.fract() == 0.0 && (1.0..=MOST_CELLS_A_SIDE).contains(&count);
        ensure!(is_count, "{name} is {count}, not a count of cells");
        Ok(count as u64)
    }

    /// The western or southern edge, which is given by the corner of the first cell or by its centre.
    fn edge(&self, corner: &str, centre: &[&str], cell_size: f64) -> Result<f64> {
        match self.find(centre) {
            Some(centre) => Ok(centre - cell_size / 2.0),
            None => self.require(&[corner]),
        }
    }

    fn placement(&self, system: System) -> Result<Placement> {
        let cols = self.count("ncols")?;
        let rows = self.count("nrows")?;
        let width = self.require(&["cellsize", "dx"])?;
        let height = self.require(&["cellsize", "dy"])?;
        ensure!(width > 0.0 && height > 0.0, "cellsize must be above zero");
        let west = self.edge("xllcorner", &["xllcenter", "xllcentre"], width)?;
        let south = self.edge("yllcorner", &["yllcenter", "yllcentre"], height)?;
        let north = south + height * rows as f64;
        Ok(Placement {
            system,
            cols: Axis { count: cols, start: west, step: width },
            rows: Axis { count: rows, start: north, step: -height },
        })
    }
}

fn header_key(word: &[u8]) -> Option<&'static str> {
    let word = key(&text::narrow(word));
    HEADER_KEYS.into_iter().find(|name| *name == word)
}

pub(super) fn read_placement(source: &Source, system: System) -> Result<Placement> {
    Header::read(&mut Words::open(source)?)?.placement(system)?.checked()
}

pub(super) fn read(source: &Source, placement: &Placement, points: &[Point]) -> Result<Vec<Stored>> {
    let mut words = Words::open(source)?;
    let header = Header::read(&mut words)?;
    let no_data = header.find(&["nodatavalue"]).map(|mark| mark as f32);
    let cols = placement.cols.count;
    let rows = placement.rows.count;

    let mut wanted = placement.crossings(points).into_iter().peekable();
    let mut cells = vec![Stored::Outside; points.len()];
    let mut seen = 0;
    while !words.word.is_empty() {
        while let Some(crossing) = wanted.next_if(|crossing| crossing.row * cols + crossing.col == seen) {
            let is_blank = table::is_blank(&text::narrow(&words.word));
            let value = if is_blank { None } else { Some(words.number()?) };
            cells[crossing.point] =
                value.filter(|&value| no_data != Some(value as f32)).map_or(Stored::Masked, Stored::Number);
        }
        seen += 1;
        words.advance()?;
    }
    ensure!(seen == cols * rows, "it has {seen} values, but its header promises {rows} rows of {cols}");
    Ok(cells)
}
