//! Rain-rate composites in the ODIM HDF5 layout, as on the Met Office's open feed.

use std::{collections::HashMap, ops::Range};

use chrono::NaiveDateTime;
use hdf5_reader::{Attribute, Dataset, Datatype, H5Type, Hdf5File, OpenOptions, SliceInfo, SliceInfoElem};
use proj4rs::{Proj, transform::transform};

use super::{
    error::Error,
    frame::{Frame, sound_rate},
    raster::{Grid, Raster, Window},
};
use crate::base::{
    geo::{Bounds, Point},
    limits,
    time::Time,
};

pub(super) const MAGIC: &[u8] = b"\x89HDF";

/// The National Grid's projection. The corners in a file are degrees on this ellipsoid, with no datum shift.
pub(crate) const PROJECTION: &str =
    "+proj=tmerc +lat_0=49 +lon_0=-2 +k=0.9996012717 +x_0=400000 +y_0=-100000 +ellps=airy +units=m";
pub(crate) const DEGREES: &str = "+proj=longlat +ellps=airy";
/// The terms by which a file's projection is known for that one, and how near each must be.
const NATIONAL_GRID_TERMS: [(&str, f64); 4] = [("+lat_0", 49.0), ("+lon_0", -2.0), ("+x_0", 4e5), ("+y_0", -1e5)];
const TERM_TOLERANCE: f64 = 1e-3;
/// Corners are given in degrees only, and land within some 10 m of the multiple of this that they stand for.
const CORNER_STEP_M: f64 = 100.0;

/// A file is searched for its rates among this many datasets, and this many arrays in each.
const MOST_ARRAYS: usize = 16;

/// One array, by the groups that it lies in.
struct Array {
    dataset: String,
    data: String,
}

impl Array {
    fn numbered(dataset: usize, data: usize) -> Self {
        Self { dataset: format!("/dataset{dataset}"), data: format!("/dataset{dataset}/data{data}") }
    }

    /// ODIM lets the description of an array stand at any of these levels; the nearest wins.
    fn descriptions(&self) -> [String; 3] {
        [self.data.as_str(), &self.dataset, ""].map(|group| format!("{group}/what"))
    }
}

struct File(Hdf5File);

impl File {
    fn open(bytes: &[u8]) -> Result<Self, Error> {
        let most = limits::RADAR_FILE_BYTES as usize;
        let options =
            OpenOptions::default().with_chunk_cache_bytes(0).with_max_chunk_bytes(most).with_max_read_bytes(most);
        Hdf5File::from_bytes_with_options(bytes, options).map(Self).map_err(damaged)
    }

    /// From the first of `groups` that has it.
    fn attribute(&self, groups: &[impl AsRef<str>], name: &str) -> Result<Attribute, Error> {
        let found = groups.iter().find_map(|group| self.0.group(group.as_ref()).ok()?.attribute(name).ok());
        found.ok_or_else(|| Error::Damaged(format!("the attribute {}/{name} is missing", groups[0].as_ref())))
    }

    fn text(&self, groups: &[impl AsRef<str>], name: &str) -> Result<String, Error> {
        Ok(self.attribute(groups, name)?.read_string().map_err(damaged)?.trim_matches(['\0', ' ']).to_owned())
    }

    fn number(&self, groups: &[impl AsRef<str>], name: &str) -> Result<f64, Error> {
        self.attribute(groups, name)?.read_as_f64().map_err(damaged)
    }
}

fn damaged(error: impl std::fmt::Display) -> Error {
    Error::Damaged(error.to_string())
}

pub(super) fn decode(bytes: &[u8], area: Option<&Bounds>) -> Result<Frame, Error> {
    let file = File::open(bytes)?;
    let array = observed_rates(&file)?;
    let time = valid_time(&file)?;
    let data = file.0.dataset(&format!("{}/data", array.data)).map_err(damaged)?;
    let grid = grid(&file, &array, data.shape())?;
    let coding = Coding::read(&file, &array)?;
    let window = grid.window(area);
    let rates = rates(&data, &window, coding)?;
    let mm_per_h = Raster::from_values(grid.part(&window), rates).ok_or_else(|| damaged("cells are missing"))?;
    Ok(Frame { time, mm_per_h })
}

/// The first array of rates, or if there is none the first of all.
fn likeliest_array(file: &File) -> Array {
    let is_there = |array: &Array| file.0.group(&array.data).is_ok();
    let in_dataset = |dataset| (1..=MOST_ARRAYS).map(move |data| Array::numbered(dataset, data)).take_while(is_there);
    let has_rates = |array: &Array| file.text(&array.descriptions(), "quantity").is_ok_and(|name| name == "RATE");
    (1..=MOST_ARRAYS).flat_map(in_dataset).find(has_rates).unwrap_or_else(|| Array::numbered(1, 1))
}

fn observed_rates(file: &File) -> Result<Array, Error> {
    let array = likeliest_array(file);
    let object = file.text(&["/what"], "object")?;
    let quantity = file.text(&array.descriptions(), "quantity")?;
    if !matches!(object.as_str(), "COMP" | "IMAGE") || quantity != "RATE" {
        return Err(Error::NotObservedRain(format!(
            "quantity {quantity:?} in an object {object:?}, where RATE in COMP is needed"
        )));
    }
    if file.text(&["/how"], "simulated").is_ok_and(|flag| flag.eq_ignore_ascii_case("true")) {
        return Err(Error::NotObservedRain("the file says that it is simulated".into()));
    }
    Ok(array)
}

fn valid_time(file: &File) -> Result<Time, Error> {
    let stamp = file.text(&["/what"], "date")? + &file.text(&["/what"], "time")?;
    let time = NaiveDateTime::parse_from_str(&stamp, "%Y%m%d%H%M%S");
    time.map(|time| time.and_utc()).map_err(|_| damaged(format!("{stamp:?} is not a time")))
}

/// How a cell's number stands for a rate.
#[derive(Clone, Copy)]
struct Coding {
    gain: f64,
    offset: f64,
    /// The numbers that mark a cell without cover, and a dry one.
    nodata: f32,
    undetect: f32,
}

impl Coding {
    fn read(file: &File, array: &Array) -> Result<Self, Error> {
        let number = |name| file.number(&array.descriptions(), name);
        let coding = Self {
            gain: number("gain")?,
            offset: number("offset")?,
            nodata: number("nodata")? as f32,
            undetect: number("undetect")? as f32,
        };
        if coding.gain <= 0.0 {
            return Err(damaged(format!("a gain of {} would make every cell dry", coding.gain)));
        }
        Ok(coding)
    }

    fn mm_per_h(self, raw: f64) -> f32 {
        match raw as f32 {
            marker if marker == self.nodata => f32::NAN,
            marker if marker == self.undetect => 0.0,
            _ => sound_rate((raw * self.gain + self.offset) as f32),
        }
    }
}

/// The window's cells in mm/h, row by row.
fn rates(data: &Dataset, window: &Window, coding: Coding) -> Result<Vec<f32>, Error> {
    if window.rows.is_empty() {
        return Ok(Vec::new());
    }
    match data.dtype() {
        Datatype::FloatingPoint { size: 4, .. } => rates_from::<f32>(data, window, coding),
        Datatype::FloatingPoint { size: 8, .. } => rates_from::<f64>(data, window, coding),
        Datatype::FixedPoint { size: 1, signed: false, .. } => rates_from::<u8>(data, window, coding),
        Datatype::FixedPoint { size: 2, signed: false, .. } => rates_from::<u16>(data, window, coding),
        Datatype::FixedPoint { size: 2, signed: true, .. } => rates_from::<i16>(data, window, coding),
        Datatype::FixedPoint { size: 4, signed: true, .. } => rates_from::<i32>(data, window, coding),
        other => Err(Error::Unsupported(format!("cells of type {other:?}"))),
    }
}

fn rates_from<T: H5Type + Copy + Into<f64>>(
    data: &Dataset,
    window: &Window,
    coding: Coding,
) -> Result<Vec<f32>, Error> {
    let span =
        |range: &Range<usize>| SliceInfoElem::Slice { start: range.start as u64, end: range.end as u64, step: 1 };
    let slice = SliceInfo { selections: vec![span(&window.rows), span(&window.cols)] };
    let raw = data.read_slice::<T>(&slice).map_err(damaged)?;
    Ok(raw.iter().map(|&cell| coding.mm_per_h(cell.into())).collect())
}

fn grid(file: &File, array: &Array, shape: &[u64]) -> Result<Grid, Error> {
    let &[rows, cols] = shape else {
        return Err(damaged(format!("the data has {} dimensions", shape.len())));
    };
    let definition = file.text(&["/where"], "projdef")?;
    if !is_national_grid(&definition) {
        return Err(Error::Unsupported(format!("the projection {definition:?} is not the National Grid")));
    }
    if let Ok(origin) = file.text(&[format!("{}/how", array.dataset)], "origin")
        && !origin.eq_ignore_ascii_case("UPPER LEFT")
    {
        return Err(Error::Unsupported(format!("rows that start at the {origin:?}")));
    }
    Grid {
        north_west: north_west(file)?,
        cell_width_m: file.number(&["/where"], "xscale")?,
        cell_height_m: file.number(&["/where"], "yscale")?,
        rows: rows as usize,
        cols: cols as usize,
    }
    .checked()
}

fn north_west(file: &File) -> Result<Point, Error> {
    let longitude = file.number(&["/where"], "UL_lon")?;
    let latitude = file.number(&["/where"], "UL_lat")?;
    let projection = |text| Proj::from_proj_string(text).map_err(damaged);
    let mut corner = (longitude.to_radians(), latitude.to_radians(), 0.0);
    transform(&projection(DEGREES)?, &projection(PROJECTION)?, &mut corner).map_err(damaged)?;
    let (easting, northing, _) = corner;
    let round = |metres: f64| (metres / CORNER_STEP_M).round() * CORNER_STEP_M;
    Ok(Point::new(round(easting), round(northing)))
}

fn is_national_grid(definition: &str) -> bool {
    if definition.to_ascii_lowercase().contains("epsg:27700") {
        return true;
    }
    let terms: HashMap<_, _> = definition.split_whitespace().filter_map(|term| term.split_once('=')).collect();
    let number = |key: &str| terms.get(key)?.parse::<f64>().ok();
    let agrees = |(key, wanted): (&str, f64)| number(key).is_some_and(|found| (found - wanted).abs() < TERM_TOLERANCE);
    terms.get("+proj") == Some(&"tmerc") && NATIONAL_GRID_TERMS.into_iter().all(agrees)
}
