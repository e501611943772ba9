//! Flood maps, written byte by byte so that the readers are not tested against their own library.

use std::io::Write;

use flate2::{Compression, write::ZlibEncoder};

pub(crate) const NO_DATA: f32 = -1.0;

/// Square cells, with north at the top.
#[derive(Clone)]
pub(crate) struct Map {
    pub west: f64,
    pub north: f64,
    pub cell: f64,
    pub cols: usize,
    pub values: Vec<f32>,
}

impl Map {
    /// `value` is given the middle of each cell.
    pub(crate) fn new(
        [west, north]: [f64; 2],
        cell: f64,
        [cols, rows]: [usize; 2],
        value: impl Fn(f64, f64) -> f32,
    ) -> Self {
        let at = |at: usize| value(west + ((at % cols) as f64 + 0.5) * cell, north - ((at / cols) as f64 + 0.5) * cell);
        Self { west, north, cell, cols, values: (0..cols * rows).map(at).collect() }
    }

    fn rows(&self) -> usize {
        self.values.len() / self.cols
    }

    pub(crate) fn ascii(&self) -> String {
        let Self { west, cell, cols, .. } = self;
        let (rows, south) = (self.rows(), self.north - self.rows() as f64 * cell);
        let line = |row: &[f32]| row.iter().map(f32::to_string).collect::<Vec<_>>().join(" ") + "\n";
        format!(
            "ncols {cols}\nnrows {rows}\nxllcorner {west}\nyllcorner {south}\ncellsize {cell}\nNODATA_value {NO_DATA}\n"
        ) + &self.values.chunks(*cols).map(line).collect::<String>()
    }

    /// Deflated floats in tiles of 16 cells, or in strips of 3 rows. The chunks that `spoil` picks hold rubbish.
    pub(crate) fn geotiff(&self, epsg: u16, tiled: bool, spoil: impl Fn(usize) -> bool) -> Vec<u8> {
        let (width, height) = if tiled { (16, 16) } else { (self.cols, 3) };
        let (mut file, mut offsets, mut lengths) = (b"II*\0\0\0\0\0".to_vec(), Vec::new(), Vec::new());
        for top in (0..self.rows()).step_by(height) {
            for left in (0..self.cols).step_by(width) {
                let mut packer = ZlibEncoder::new(Vec::new(), Compression::fast());
                let bottom = if tiled { top + height } else { self.rows().min(top + height) };
                for (row, col) in (top..bottom).flat_map(|row| (left..left + width).map(move |col| (row, col))) {
                    let value = self.values.get(row * self.cols + col).filter(|_| col < self.cols).unwrap_or(&9.0);
                    packer.write_all(&value.to_le_bytes()).unwrap();
                }
                let packed = if spoil(offsets.len()) { vec![0xff; 20] } else { packer.finish().unwrap() };
                offsets.push(file.len());
                lengths.push(packed.len());
                file.extend(packed);
            }
        }
        let (model, key) = if (4000..5000).contains(&epsg) { (2, 2048) } else { (1, 3072) };
        let mut tags = vec![
            (256_u16, longs(&[self.cols])),
            (257, longs(&[self.rows()])),
            (258, shorts(&[32])),
            (259, shorts(&[8])),
            (262, shorts(&[1])),
            (339, shorts(&[3])),
            (33_550, doubles(&[self.cell, self.cell, 0.0])),
            (33_922, doubles(&[0.0, 0.0, 0.0, self.west, self.north, 0.0])),
            (34_735, shorts(&[1, 1, 0, 2, 1024, 0, 1, model, key, 0, 1, epsg])),
            (42_113, letters(&NO_DATA.to_string())),
        ];
        tags.extend(match tiled {
            true => {
                vec![(322, longs(&[width])), (323, longs(&[height])), (324, longs(&offsets)), (325, longs(&lengths))]
            }
            false => vec![(273, longs(&offsets)), (278, longs(&[height])), (279, longs(&lengths))],
        });
        with_directories(file, vec![tags])
    }
}

/// A TIFF type, a count and the bytes.
pub(crate) type Field = (u16, usize, Vec<u8>);
pub(crate) type Tags = Vec<(u16, Field)>;

pub(crate) fn shorts(values: &[u16]) -> Field {
    (3, values.len(), values.iter().flat_map(|v| v.to_le_bytes()).collect())
}

pub(crate) fn longs(values: &[usize]) -> Field {
    (4, values.len(), values.iter().flat_map(|&v| (v as u32).to_le_bytes()).collect())
}

pub(crate) fn doubles(values: &[f64]) -> Field {
    (12, values.len(), values.iter().flat_map(|v| v.to_le_bytes()).collect())
}

pub(crate) fn letters(text: &str) -> Field {
    (2, text.len() + 1, format!("{text}\0").into_bytes())
}

/// `file` has its first eight bytes and the cells of its images.
pub(crate) fn with_directories(mut file: Vec<u8>, images: Vec<Tags>) -> Vec<u8> {
    let mut link_at = 4;
    for mut tags in images {
        tags.sort();
        let mut directory = (tags.len() as u16).to_le_bytes().to_vec();
        for (tag, (kind, count, mut bytes)) in tags {
            if bytes.len() > 4 {
                let offset = (file.len() as u32).to_le_bytes().to_vec();
                file.extend(std::mem::replace(&mut bytes, offset));
            }
            bytes.resize(4, 0);
            directory
                .extend([&tag.to_le_bytes()[..], &kind.to_le_bytes(), &(count as u32).to_le_bytes(), &bytes].concat());
        }
        let offset = (file.len() as u32).to_le_bytes();
        file[link_at..link_at + 4].copy_from_slice(&offset);
        file.extend(directory);
        link_at = file.len();
        file.extend([0; 4]);
    }
    file
}
