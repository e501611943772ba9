//! Rain-rate composites in the ODIM HDF5 layout, as on the Met Office's open feed.

use std::{collections::HashMap, ops::Range};

use chrono::NaiveDateTime;
use hdf5_reader::{Attribute, Dataset, Datatype, H5Type, Hdf5File, OpenOptions, SliceInfo, SliceInfoElem};
use proj4rs::{Proj, transform::transform};

use super::{
    Error, Frame,
    raster::{Grid, Raster},
    sound_rate,
};
use crate::base::{
    geo::{Bounds, Point},
    limits,
};

pub(super) const MAGIC: &[u8] = b"\x89HDF";

/// The National Grid's projection. The corners in a file are degrees on this ellipsoid, with no datum shift.
pub(crate) const PROJECTION: &str =
    "+proj=tmerc +lat_0=49 +lon_0=-2 +k=0.9996012717 +x_0=400000 +y_0=-100000 +ellps=airy +units=m";
pub(crate) const DEGREES: &str = "+proj=longlat +ellps=airy";

/// ODIM lets the description of an array stand at any of these levels; the nearest wins.
const DESCRIPTIONS: [&str; 3] = ["/dataset1/data1/what", "/dataset1/what", "/what"];

struct File(Hdf5File);

impl File {
    fn attribute(&self, groups: &[&str], name: &str) -> Result<Attribute, Error> {
        (groups.iter().find_map(|group| self.0.group(group).and_then(|group| group.attribute(name)).ok()))
            .ok_or_else(|| Error::Damaged(format!("the attribute {}/{name} is missing", groups[0])))
    }

    fn text(&self, groups: &[&str], name: &str) -> Result<String, Error> {
        Ok(self.attribute(groups, name)?.read_string().map_err(damaged)?.trim_matches(['\0', ' ']).to_owned())
    }

    fn number(&self, groups: &[&str], name: &str) -> Result<f64, Error> {
        self.attribute(groups, name)?.read_as_f64().map_err(damaged)
    }
}

fn damaged(error: impl std::fmt::Display) -> Error {
    Error::Damaged(error.to_string())
}

pub(super) fn decode(bytes: &[u8], area: Option<&Bounds>) -> Result<Frame, Error> {
    let most = limits::RADAR_FILE_BYTES as usize;
    let options = OpenOptions::default().with_chunk_cache_bytes(0).with_max_chunk_bytes(most).with_max_read_bytes(most);
    let file = File(Hdf5File::from_bytes_with_options(bytes, options).map_err(damaged)?);

    let (object, quantity) = (file.text(&["/what"], "object")?, file.text(&DESCRIPTIONS, "quantity")?);
    if !matches!(object.as_str(), "COMP" | "IMAGE") || quantity != "RATE" {
        return Err(Error::NotObservedRain(format!(
            "quantity {quantity:?} in an object {object:?}, where RATE in COMP is needed"
        )));
    }
    if file.text(&["/how"], "simulated").is_ok_and(|flag| flag.eq_ignore_ascii_case("true")) {
        return Err(Error::NotObservedRain("the file says that it is simulated".into()));
    }
    let stamp = file.text(&["/what"], "date")? + &file.text(&["/what"], "time")?;
    let time = NaiveDateTime::parse_from_str(&stamp, "%Y%m%d%H%M%S")
        .map_err(|_| damaged(format!("{stamp:?} is not a time")))?;

    let data = file.0.dataset("/dataset1/data1/data").map_err(damaged)?;
    let grid = grid(&file, data.shape())?;
    let (gain, offset) = (file.number(&DESCRIPTIONS, "gain")?, file.number(&DESCRIPTIONS, "offset")?);
    let (nodata, undetect) = (file.number(&DESCRIPTIONS, "nodata")?, file.number(&DESCRIPTIONS, "undetect")?);
    if gain <= 0.0 {
        return Err(damaged(format!("a gain of {gain} would make every cell dry")));
    }
    let rate = |raw: f64| match raw as f32 {
        marker if marker == nodata as f32 => f32::NAN,
        marker if marker == undetect as f32 => 0.0,
        _ => sound_rate((raw * gain + offset) as f32),
    };
    let window = grid.window(area);
    let values = match data.dtype() {
        _ if window.0.is_empty() => Vec::new(),
        Datatype::FloatingPoint { size: 4, .. } => cells::<f32>(&data, &window, rate)?,
        Datatype::FloatingPoint { size: 8, .. } => cells::<f64>(&data, &window, rate)?,
        Datatype::FixedPoint { size: 1, signed: false, .. } => cells::<u8>(&data, &window, rate)?,
        Datatype::FixedPoint { size: 2, signed: false, .. } => cells::<u16>(&data, &window, rate)?,
        Datatype::FixedPoint { size: 2, signed: true, .. } => cells::<i16>(&data, &window, rate)?,
        Datatype::FixedPoint { size: 4, signed: true, .. } => cells::<i32>(&data, &window, rate)?,
        other => return Err(Error::Unsupported(format!("cells of type {other:?}"))),
    };
    let mm_per_h =
        Raster::from_values(grid.part(&window.0, &window.1), values).ok_or_else(|| damaged("cells are missing"))?;
    Ok(Frame { time: time.and_utc(), mm_per_h })
}

fn cells<T: H5Type + Copy + Into<f64>>(
    data: &Dataset,
    (rows, cols): &(Range<usize>, Range<usize>),
    rate: impl Fn(f64) -> f32,
) -> Result<Vec<f32>, Error> {
    let span =
        |range: &Range<usize>| SliceInfoElem::Slice { start: range.start as u64, end: range.end as u64, step: 1 };
    let raw = data.read_slice::<T>(&SliceInfo { selections: vec![span(rows), span(cols)] }).map_err(damaged)?;
    Ok(raw.iter().map(|&cell| rate(cell.into())).collect())
}

fn grid(file: &File, shape: &[u64]) -> Result<Grid, Error> {
    let &[rows, cols] = shape else {
        return Err(damaged(format!("the data has {} dimensions", shape.len())));
    };
    let definition = file.text(&["/where"], "projdef")?;
    if !is_national_grid(&definition) {
        return Err(Error::Unsupported(format!("the projection {definition:?} is not the National Grid")));
    }
    if let Ok(origin) = file.text(&["/dataset1/how"], "origin")
        && !origin.eq_ignore_ascii_case("UPPER LEFT")
    {
        return Err(Error::Unsupported(format!("rows that start at the {origin:?}")));
    }
    let number = |name| file.number(&["/where"], name);
    let mut corner = (number("UL_lon")?.to_radians(), number("UL_lat")?.to_radians(), 0.0);
    let [from, to] = [DEGREES, PROJECTION].map(|text| Proj::from_proj_string(text).map_err(damaged));
    transform(&from?, &to?, &mut corner).map_err(damaged)?;
    // Corners are given in degrees only, and land within some 10 m of the round figure that they stand for.
    let round = |metres: f64| (metres / 100.0).round() * 100.0;
    Grid {
        north_west: Point::new(round(corner.0), round(corner.1)),
        cell_width_m: number("xscale")?,
        cell_height_m: number("yscale")?,
        rows: rows as usize,
        cols: cols as usize,
    }
    .checked()
}

fn is_national_grid(definition: &str) -> bool {
    let terms: HashMap<_, _> = definition.split_whitespace().filter_map(|term| term.split_once('=')).collect();
    let near = |(key, wanted): (&str, f64)| {
        terms.get(key).and_then(|text| text.parse::<f64>().ok()).is_some_and(|v| (v - wanted).abs() < 1e-3)
    };
    definition.to_ascii_lowercase().contains("epsg:27700")
        || terms.get("+proj") == Some(&"tmerc")
            && [("+lat_0", 49.0), ("+lon_0", -2.0), ("+x_0", 4e5), ("+y_0", -1e5)].into_iter().all(near)
}
