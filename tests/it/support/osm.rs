//! A few ways of OpenStreetMap, and its own formats for them, written from their descriptions.

pub(crate) type Tags = &'static [(&'static str, &'static str)];

/// Longitude and latitude in ten-millionths of a degree. A node's id is its place here, counted from 1.
const NODES: [[i64; 2]; 8] = [
    [-52_000_000, 561_500_000],
    [-51_500_000, 561_510_000],
    [-51_480_000, 561_510_000],
    [-50_900_000, 561_520_000],
    [-50_900_000, 561_700_000],
    [-51_500_000, 561_400_000],
    [-51_490_000, 561_300_000],
    [-51_490_000, 561_800_000],
];

/// A trunk road with a bridge, a side road, a path and a river.
pub(crate) const WAYS: [(&[usize], Tags); 6] = [
    (&[1, 2], &[("highway", "trunk"), ("ref", "A83")]),
    (&[2, 3], &[("highway", "trunk"), ("ref", "A83"), ("bridge", "yes")]),
    (&[3, 4], &[("highway", "trunk"), ("ref", "A83"), ("surface", "asphalt")]),
    (&[4, 5], &[("highway", "residential"), ("name", "Kirk Brae")]),
    (&[2, 6], &[("highway", "footway")]),
    (&[7, 8], &[("waterway", "river"), ("name", "Allt Beag")]),
];

pub(crate) fn position(node: usize) -> [f64; 2] {
    NODES[node - 1].map(|part| part as f64 / 1e7)
}

pub(crate) fn xml() -> String {
    let node = |id| format!("<node id='{id}' lon='{}' lat='{}'/>", position(id)[0], position(id)[1]);
    let way = |(id, (nodes, tags)): (usize, (&[usize], Tags))| {
        let nodes = String::from_iter(nodes.iter().map(|node| format!("<nd ref='{node}'/>")));
        let tags = String::from_iter(tags.iter().map(|(name, value)| format!("<tag k='{name}' v='{value}'/>")));
        format!("<way id='{id}'>{nodes}{tags}</way>")
    };
    format!("<osm>{}</osm>", String::from_iter((1..=NODES.len()).map(node).chain((1..).zip(WAYS).map(way))))
}

fn varint(mut number: u64) -> Vec<u8> {
    let mut bytes = Vec::new();
    while number >= 0x80 {
        bytes.push(number as u8 | 0x80);
        number >>= 7;
    }
    bytes.push(number as u8);
    bytes
}

fn whole(field: u64, number: usize) -> Vec<u8> {
    [varint(field << 3), varint(number as u64)].concat()
}

fn nested(field: u64, bytes: &[u8]) -> Vec<u8> {
    [&varint(field << 3 | 2), &varint(bytes.len() as u64), bytes].concat()
}

/// Each as its signed step from the one before.
fn steps(field: u64, numbers: impl Iterator<Item = i64>) -> Vec<u8> {
    let steps = numbers.scan(0, |last, number| Some(number - std::mem::replace(last, number)));
    nested(field, &Vec::from_iter(steps.flat_map(|step| varint((step << 1 ^ step >> 63) as u64))))
}

fn block(kind: &str, body: &[u8]) -> Vec<u8> {
    let mut packer = flate2::write::ZlibEncoder::new(Vec::new(), flate2::Compression::fast());
    std::io::Write::write_all(&mut packer, body).unwrap();
    let blob = [whole(2, body.len()), nested(3, &packer.finish().unwrap())].concat();
    let header = [nested(1, kind.as_bytes()), whole(3, blob.len())].concat();
    [(header.len() as u32).to_be_bytes().to_vec(), header, blob].concat()
}

/// `needs` is a feature that it requires of its reader.
pub(crate) fn pbf(needs: &str) -> Vec<u8> {
    let axis = |field, part: usize| steps(field, NODES.iter().map(move |node| node[part]));
    let dense = [steps(1, 1..=NODES.len() as i64), axis(8, 1), axis(9, 0)].concat();
    let mut strings = vec![""];
    let mut ways = Vec::new();
    for (id, (nodes, tags)) in (1..).zip(WAYS) {
        let first = strings.len() as u8;
        strings.extend(tags.iter().flat_map(|&(name, value)| [name, value]));
        let numbers = |offset: u8| Vec::from_iter((0..tags.len() as u8).map(|tag| first + 2 * tag + offset));
        let refs = steps(8, nodes.iter().map(|&node| node as i64));
        ways.extend(nested(3, &[whole(1, id), nested(2, &numbers(0)), nested(3, &numbers(1)), refs].concat()));
    }
    let table = nested(1, &Vec::from_iter(strings.iter().flat_map(|text| nested(1, text.as_bytes()))));
    let data = [table, nested(2, &nested(2, &dense)), nested(2, &ways)].concat();
    [block("OSMHeader", &nested(4, needs.as_bytes())), block("OSMData", &data)].concat()
}
