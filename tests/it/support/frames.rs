//! Radar files written from the format's description, apart from the code under test.

use std::io::Write;

use chrono::{DateTime, Datelike, Timelike, Utc};

/// A NIMROD record of 1 km cells from the north-west corner (150 km, 750 km). `raw` gives mm/h x 32, or -1.
pub(crate) fn nimrod(time: DateTime<Utc>, rows: i16, cols: i16, raw: impl Fn(i16, i16) -> i16) -> Vec<u8> {
    let mut head = [(-32767_i16).to_be_bytes(); 262].concat();
    let mut put = |at: usize, bytes: &[u8]| head[at..at + bytes.len()].copy_from_slice(bytes);
    let clock = [time.year() as u32, time.month(), time.day(), time.hour(), time.minute(), 0];
    for (part, value) in clock.iter().chain(&clock[..5]).enumerate() {
        put(4 + 2 * part, &(*value as i16).to_be_bytes());
    }
    for (at, value) in [(26, 1), (28, 2), (32, 0), (34, rows), (36, cols), (40, 213), (50, 0), (52, -1)] {
        put(at, &value.to_be_bytes());
    }
    for (at, value) in [(74, 749_500.0_f32), (78, 1000.0), (82, 150_500.0), (86, 1000.0), (94, 0.0)] {
        put(at, &value.to_be_bytes());
    }
    put(358, b"mm/h*32\0Plr single site radars\0\0Rainfall rate Composite\0");
    let length = (2 * rows as u32 * cols as u32).to_be_bytes();
    for (at, marker) in [(0, 512_u32.to_be_bytes()), (516, 512_u32.to_be_bytes()), (520, length)] {
        put(at, &marker);
    }
    head.extend(
        (0..rows)
            .flat_map(|row| (0..cols).map(move |col| (row, col)))
            .flat_map(|(row, col)| raw(row, col).to_be_bytes()),
    );
    head.extend(length);
    head
}

/// Even rain over the small network and 50 km round it.
pub(crate) fn even(time: DateTime<Utc>, mm_per_h: i16) -> Vec<u8> {
    gzip(&nimrod(time, 100, 160, |_, _| 32 * mm_per_h))
}

pub(crate) fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

pub(crate) fn tar(members: &[(&str, Vec<u8>)]) -> Vec<u8> {
    let mut archive = tar::Builder::new(Vec::new());
    for (name, bytes) in members {
        let mut header = tar::Header::new_gnu();
        header.set_size(bytes.len() as u64);
        archive.append_data(&mut header, name, &bytes[..]).unwrap();
    }
    archive.into_inner().unwrap()
}
