//! Writes a frame in the layout of the Met Office's open feed.

use anyhow::Result;
use hdf5_pure::{AttrValue, FileBuilder, FinishedGroup, GroupBuilder};
use proj4rs::{Proj, transform::transform};

use crate::model::radar::{
    Frame,
    odim::{DEGREES, PROJECTION},
};

const NO_DATA: f32 = -1.0;
const ROWS_A_CHUNK: u64 = 75;
const FASTEST_DEFLATE: u32 = 1;

fn filled(mut group: GroupBuilder, texts: &[(&str, &str)], numbers: &[(&str, f64)]) -> FinishedGroup {
    for (name, text) in texts {
        group.set_attr(name, AttrValue::AsciiString((*text).into()));
    }
    for (name, number) in numbers {
        group.set_attr(name, AttrValue::F64(*number));
    }
    group.finish()
}

pub(super) fn encode(frame: &Frame) -> Result<Vec<u8>> {
    encode_as(frame, &["RATE"])
}

/// With the frame's cells once under the name of each quantity.
fn encode_as(frame: &Frame, quantities: &[&str]) -> Result<Vec<u8>> {
    let grid = frame.mm_per_h.grid;
    let mut corner = (grid.north_west.easting, grid.north_west.northing, 0.0);
    transform(&Proj::from_proj_string(PROJECTION)?, &Proj::from_proj_string(DEGREES)?, &mut corner)?;
    let (longitude, latitude, _) = corner;
    let [date, time] = ["%Y%m%d", "%H%M%S"].map(|format| frame.time.format(format).to_string());

    let mut file = FileBuilder::new();
    file.set_attr("Conventions", AttrValue::AsciiString("ODIM_H5/V2_2".into()));
    let what = filled(
        file.create_group("what"),
        &[("object", "COMP"), ("date", &date), ("time", &time), ("source", "CMT:trunkwatch demo")],
        &[],
    );
    let extent = [
        ("UL_lon", longitude.to_degrees()),
        ("UL_lat", latitude.to_degrees()),
        ("xscale", grid.cell_width_m),
        ("yscale", grid.cell_height_m),
    ];
    let place = filled(file.create_group("where"), &[("projdef", PROJECTION)], &extent);

    let mut dataset = file.create_group("dataset1");
    for (number, quantity) in (1..).zip(quantities) {
        let mut data = dataset.create_group(&format!("data{number}"));
        let scale = filled(
            data.create_group("what"),
            &[("quantity", quantity)],
            &[("gain", 1.0), ("offset", 0.0), ("nodata", NO_DATA.into()), ("undetect", 0.0)],
        );
        data.add_group(scale);
        let cells = frame.mm_per_h.map(|rate| if rate.is_nan() { NO_DATA } else { rate });
        let (rows, cols) = (grid.rows as u64, grid.cols as u64);
        data.create_dataset("data")
            .with_f32_data(cells.values())
            .with_shape(&[rows, cols])
            .with_chunks(&[rows.min(ROWS_A_CHUNK), cols])
            .with_deflate(FASTEST_DEFLATE);
        dataset.add_group(data.finish());
    }
    for group in [what, place, dataset.finish()] {
        file.add_group(group);
    }
    Ok(file.finish()?)
}

#[cfg(test)]
#[test]
fn the_rates_are_found_behind_an_array_of_something_else() {
    use crate::{
        base::geo::{Bounds, Point},
        model::radar::{
            self,
            raster::{Grid, Raster},
        },
    };

    let grid = Grid::covering(&Bounds::around([Point::new(220_000.0, 700_000.0)], 2000.0), 1000.0);
    let frame = Frame { time: Default::default(), mm_per_h: Raster::from_fn(grid, |_, _| 2.5) };
    let read = |quantities| radar::decode_each(&encode_as(&frame, quantities).unwrap(), None).remove(0);
    assert_eq!(read(&["QIND", "RATE"]).unwrap().mm_per_h.values(), frame.mm_per_h.values());
    assert!(read(&["QIND", "DBZH"]).is_err());
}
