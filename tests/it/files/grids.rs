//! Flood maps, as their tags and the files beside them describe them.

use serde_json::Value;

use super::{refuses, said, says};
use crate::support::{
    Work, close, list, number,
    rasters::{Tags, doubles, letters, longs, shorts, with_directories},
};

const STUDY: &str = "study damage --depth 10=a.tif --depth 100=a.tif --noise-sd 0 --length-m 100 --samples 2";
const GEO_KEYS: u16 = 34_735;
const DRAWN_AS: u16 = 262;

fn work() -> Work {
    let work = Work::new();
    work.import_lines(&[("a", "A1", [200, 700, 204, 700])]);
    work
}

/// One row of four cells of 1 km along the road.
fn image(at: usize, bytes: usize, bits: u16) -> Tags {
    let size = [(256, longs(&[4])), (257, longs(&[1])), (258, shorts(&[bits])), (259, shorts(&[1]))];
    [size, [(DRAWN_AS, shorts(&[1])), (273, longs(&[at])), (278, longs(&[1])), (279, longs(&[bytes]))]].concat()
}

/// `changes` take the place of its own tags, and one with a count of zero removes its tag.
fn tiff(cells: &[u8], bits: u16, changes: Tags, mask: Option<u8>) -> Vec<u8> {
    let mut tags = image(8, cells.len(), bits);
    tags.push((33_550, doubles(&[1000.0, 1000.0, 0.0])));
    tags.push((33_922, doubles(&[0.0, 0.0, 0.0, 200_000.0, 700_500.0, 0.0])));
    tags.push((GEO_KEYS, shorts(&[1, 1, 0, 1, 3072, 0, 1, 27_700])));
    tags.retain(|(tag, _)| changes.iter().all(|(changed, _)| changed != tag));
    tags.extend(changes.into_iter().filter(|(_, (_, count, _))| *count > 0));
    let mask_tags = mask.map(|_| {
        let mut tags = image(8 + cells.len(), 1, 1);
        tags.retain(|(tag, _)| *tag != DRAWN_AS);
        [tags, vec![(254, longs(&[4])), (DRAWN_AS, shorts(&[4]))]].concat()
    });
    let file = [b"II*\0\0\0\0\0", cells, &[mask.unwrap_or(0)]].concat();
    with_directories(file, [tags].into_iter().chain(mask_tags).collect())
}

fn in_metres(changes: Tags) -> Vec<u8> {
    let cells = [0.0_f32, 0.2, 0.6, 1.5].map(f32::to_le_bytes).concat();
    tiff(&cells, 32, [changes, vec![(339, shorts(&[3]))]].concat(), None)
}

fn metadata(role: &str, value: &str) -> (u16, (u16, usize, Vec<u8>)) {
    (42_112, letters(&format!("<GDALMetadata><Item name=\"X\" role=\"{role}\">{value}</Item></GDALMetadata>")))
}

fn study(work: &Work, flags: &str) -> Value {
    work.json(&Vec::from_iter(STUDY.split(' ').chain(flags.split_whitespace())))
}

fn mean_m(work: &Work, flags: &str) -> f64 {
    number(&study(work, flags)["results"][0]["mean_m"])
}

fn clean_m() -> f64 {
    let work = work();
    work.write("a.tif", in_metres(vec![]));
    mean_m(&work, "")
}

#[test]
fn a_map_is_read_with_the_unit_the_scale_and_the_place_that_it_declares() {
    let in_cm = [0, 20, 60, 150];
    let white_is_zero = (DRAWN_AS, shorts(&[0]));
    let own_grid = [1, 1, 0, 3, 1024, 0, 1, 1, 2050, 0, 1, 6277, 3072, 0, 1, 32_767];
    let by_parameters =
        vec![(GEO_KEYS, shorts(&own_grid)), (34_736, doubles(&[49.0, -2.0, 4e5, -1e5])), (34_737, letters("unknown|"))];
    let scale = "<PAMDataset><PAMRasterBand><Scale>0.01</Scale></PAMRasterBand></PAMDataset>";
    let unplaced = [33_550, 33_922, GEO_KEYS].map(|tag| (tag, shorts(&[]))).to_vec();
    // One frame that holds its four bytes as they are.
    let zstd = [&[0x28, 0xb5, 0x2f, 0xfd, 0x20, 4, 0x21, 0, 0][..], &in_cm].concat();
    let clean_m = clean_m();
    for (what, map, beside) in [
        ("unit", tiff(&in_cm, 8, vec![metadata("unittype", "cm")], None), None),
        ("white", tiff(&in_cm, 8, vec![metadata("scale", "0.01"), white_is_zero.clone()], None), None),
        ("white floats", in_metres(vec![white_is_zero]), None),
        ("scale", tiff(&in_cm, 8, vec![], None), Some(("a.tif.aux.xml", scale))),
        (
            "a map's scale",
            in_metres(vec![(42_112, letters("<a><Item name='Scale'>0.1</Item><Item name='units'>unknown</Item></a>"))]),
            Some(("a.tif.aux.xml", "")),
        ),
        ("datum", in_metres(by_parameters), None),
        ("local", in_metres(vec![(GEO_KEYS, shorts(&[])), (34_737, letters("Unknown|"))]), None),
        ("world file", in_metres(unplaced), Some(("a.tfw", "1000\n0\n0\n-1000\n200500\n700000\n"))),
        ("zstd", tiff(&zstd, 8, vec![metadata("unittype", "cm"), (259, shorts(&[50_000]))], None), None),
    ] {
        let work = work();
        work.write("a.tif", map);
        beside.map(|(name, text)| work.write(name, text));
        assert!((mean_m(&work, "") - clean_m).abs() < 1e-5 * clean_m, "{what}");
    }
    let work = work();
    work.write("a.tif", in_metres(vec![metadata("unittype", "fathoms")]));
    refuses(&work, STUDY, "its values are in \"fathoms\"");
}

#[test]
fn a_masked_cell_has_no_data() {
    let work = work();
    work.write("a.tif", tiff(&[0, 20, 60, 150], 8, vec![metadata("unittype", "cm")], Some(0b1010_0000)));
    says(&said(&work, STUDY), &["2 km of road (50%) is on no-data cells", "under its mask"]);
    let masked_m = mean_m(&work, "");
    work.write("a.tif", tiff(&[0, 0, 60, 0], 8, vec![metadata("unittype", "cm")], None));
    close(masked_m, mean_m(&work, ""), 1e-9);
}

#[test]
fn classes_are_not_metres_and_take_a_table_of_depths() {
    let work = work();
    work.write("bands.csv", "class,Depth from (cm),Depth to (cm)\n1,10,30\n2,30,90\n3,150,\n");
    let palette = vec![(DRAWN_AS, shorts(&[3])), (320, shorts(&[0; 12]))];
    work.write("a.tif", tiff(&[0b00_01_10_11], 2, palette, None));
    refuses(&work, STUDY, "--depth-bands");
    close(mean_m(&work, "--depth-bands bands.csv"), clean_m(), 1e-5);
    let named = "<a><GDALRasterAttributeTable><FieldDefn><Type>2</Type></FieldDefn></GDALRasterAttributeTable></a>";
    work.write("a.tif", tiff(&[0, 10, 20, 30], 8, vec![metadata("unittype", "m")], None));
    work.write("a.tif.aux.xml", named);
    refuses(&work, STUDY, "--depth-bands");
    work.write("a.tif.aux.xml", "");
    work.write("a.tif", tiff(&[0, 1, 1, 4], 8, vec![], None));
    says(&list(&study(&work, "")["cautions"])[0].to_string(), &["a.tif", "--depth-bands"]);
    refuses(&work, &format!("{STUDY} --depth-bands bands.csv"), "the class 4");
}
