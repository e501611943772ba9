//! The Met Office's NIMROD format: big-endian Fortran records, each a 512-byte header and a raster.

mod header;

use self::header::{CellFormat, HEAD_BYTES, HEADER_BYTES, Header, Layout, MARKER_BYTES, ObservedRate};
use super::{
    error::Error,
    frame::{Frame, sound_rate},
    raster::{Grid, Raster},
};
use crate::base::{geo::Bounds, numeric::vectorised, time::Time};

pub(super) const MAGIC: &[u8] = &HEADER_BYTES.to_be_bytes();

/// `None` unless the record that starts with `head` is the whole of its file.
pub(super) fn time_of_sole_record(head: &[u8; HEAD_BYTES], file_bytes: usize) -> Option<Result<Time, Error>> {
    let header = Header(head);
    (header.record_bytes()? == file_bytes).then(|| Ok(header.observed_rate()?.time))
}

pub(super) fn decode(mut bytes: &[u8], area: Option<&Bounds>) -> Vec<Result<Frame, Error>> {
    let mut frames = Vec::new();
    while !bytes.is_empty() {
        let number = frames.len() + 1;
        let Some((record, rest)) = Record::split_from(bytes) else {
            frames.push(Err(Error::Damaged(format!("record {number} is cut short or has a wrong length marker"))));
            break;
        };
        frames.push(if record.closing_marker == record.header.cells_marker() {
            record.frame(area)
        } else {
            Err(Error::Damaged(format!("the length markers of record {number} differ")))
        });
        bytes = rest;
    }
    frames
}

struct Record<'a> {
    header: Header<'a>,
    cells: &'a [u8],
    closing_marker: &'a [u8],
}

impl<'a> Record<'a> {
    /// The first record, and the bytes after it.
    fn split_from(bytes: &'a [u8]) -> Option<(Self, &'a [u8])> {
        let header = Header(bytes.first_chunk()?);
        let (record, rest) = bytes.split_at_checked(header.record_bytes()?)?;
        let (cells, closing_marker) = record[HEAD_BYTES..].split_last_chunk::<MARKER_BYTES>()?;
        Some((Self { header, cells, closing_marker }, rest))
    }

    fn frame(&self, area: Option<&Bounds>) -> Result<Frame, Error> {
        let ObservedRate { time, divisor } = self.header.observed_rate()?;
        let Layout { grid, rows_run_north, cols_run_west } = self.header.layout()?;
        let CellFormat { bytes: cell_bytes, read, missing } = self.header.cell_format()?;
        let Grid { rows, cols, .. } = grid;
        if self.cells.len() != rows * cols * cell_bytes {
            return Err(Error::Damaged(format!("{} bytes do not make {rows} rows of {cols} cells", self.cells.len())));
        }
        let window = grid.window(area);
        let first_col = if cols_run_west { cols - window.cols.end } else { window.cols.start };
        let mm_per_h = Raster::from_rows(grid.part(&window), |row, rates| {
            let row = window.rows.start + row;
            let row = if rows_run_north { rows - 1 - row } else { row };
            read(&self.cells[(row * cols + first_col) * cell_bytes..], rates);
            if cols_run_west {
                rates.reverse();
            }
            vectorised(
                #[inline(always)]
                || scale_to_rates(rates, missing, divisor),
            );
        });
        Ok(Frame { time, mm_per_h })
    }
}

#[inline(always)]
fn scale_to_rates(cells: &mut [f32], missing: f32, divisor: f32) {
    for cell in cells {
        // Working out every cell's rate leaves the loop free of branches.
        let rate = sound_rate(*cell / divisor);
        *cell = if *cell == missing { f32::NAN } else { rate };
    }
}
