//! Writes a frame in the layout of the Met Office's open feed.

use anyhow::Result;
use hdf5_pure::{AttrValue, FileBuilder, FinishedGroup, GroupBuilder};
use proj4rs::{Proj, transform::transform};

use crate::model::radar::{
    Frame,
    odim::{DEGREES, PROJECTION},
};

fn filled(mut group: GroupBuilder, texts: &[(&str, &str)], numbers: &[(&str, f64)]) -> FinishedGroup {
    texts.iter().for_each(|(name, text)| group.set_attr(name, AttrValue::AsciiString((*text).into())));
    numbers.iter().for_each(|(name, number)| group.set_attr(name, AttrValue::F64(*number)));
    group.finish()
}

pub(super) fn encode(frame: &Frame) -> Result<Vec<u8>> {
    let grid = frame.mm_per_h.grid;
    let mut corner = (grid.north_west.easting, grid.north_west.northing, 0.0);
    transform(&Proj::from_proj_string(PROJECTION)?, &Proj::from_proj_string(DEGREES)?, &mut corner)?;
    let [date, time] = ["%Y%m%d", "%H%M%S"].map(|format| frame.time.format(format).to_string());

    let mut file = FileBuilder::new();
    file.set_attr("Conventions", AttrValue::AsciiString("ODIM_H5/V2_2".into()));
    let what = filled(
        file.create_group("what"),
        &[("object", "COMP"), ("date", &date), ("time", &time), ("source", "CMT:trunkwatch demo")],
        &[],
    );
    let extent = [
        ("UL_lon", corner.0.to_degrees()),
        ("UL_lat", corner.1.to_degrees()),
        ("xscale", grid.cell_width_m),
        ("yscale", grid.cell_height_m),
    ];
    let place = filled(file.create_group("where"), &[("projdef", PROJECTION)], &extent);

    let mut dataset = file.create_group("dataset1");
    let mut data = dataset.create_group("data1");
    let scale = filled(
        data.create_group("what"),
        &[("quantity", "RATE")],
        &[("gain", 1.0), ("offset", 0.0), ("nodata", -1.0), ("undetect", 0.0)],
    );
    data.add_group(scale);
    let cells = frame.mm_per_h.map(|rate| if rate.is_nan() { -1.0 } else { rate });
    let (rows, cols) = (grid.rows as u64, grid.cols as u64);
    data.create_dataset("data")
        .with_f32_data(cells.values())
        .with_shape(&[rows, cols])
        .with_chunks(&[rows.min(75), cols])
        .with_deflate(1);
    dataset.add_group(data.finish());
    [what, place, dataset.finish()].into_iter().for_each(|group| file.add_group(group));
    Ok(file.finish()?)
}
