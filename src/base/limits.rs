//! The most that any input may be. Each is well above real use.

const MEGABYTE: u64 = 1_000_000;

/// One radar file, packed or unpacked. A UK frame is 7.5 MB as NIMROD.
pub(crate) const RADAR_FILE_BYTES: u64 = 128 * MEGABYTE;
/// One day of radar from CEDA, which is about 70 MB.
pub(crate) const RADAR_DAY_BYTES: u64 = 2000 * MEGABYTE;
/// Cells in one radar frame. The UK composite has 3.75 million.
pub(crate) const RADAR_CELLS: usize = 25_000_000;
/// One reply from a feed. A day of every SEPA gauge is 0.3 MB, and a wet ODIM frame 1.4 MB.
pub(crate) const REPLY_BYTES: u64 = 32 * MEGABYTE;
/// A file that is held in memory whole: a network, a workbook or a member of an archive.
pub(crate) const WHOLE_FILE_BYTES: u64 = 256 * MEGABYTE;
/// A gzipped archive or table, unpacked. A year of every SEPA gauge is 0.3 GB. It is streamed, so one that is too
/// large is refused only when it gets there.
pub(crate) const UNPACKED_BYTES: u64 = 16_000 * MEGABYTE;
/// Features in a road file, and members of a zip. The DfT's major roads of Scotland are 2,300 features.
pub(crate) const ROAD_FEATURES: usize = 500_000;
pub(crate) const ZIP_MEMBERS: usize = 10_000;
/// OS Terrain 50 has about 2,900 tiles, of five files each.
pub(crate) const TILE_FILES: usize = 60_000;
/// Pages of an ArcGIS layer. A page usually holds 1,000 or 2,000 features.
pub(crate) const LAYER_PAGES: usize = 1000;
/// One row of a table.
pub(crate) const ROW_BYTES: u64 = MEGABYTE;
/// Folders within folders.
pub(crate) const FOLDER_DEPTH: usize = 16;
/// Gauges. Kriging them costs the cube of their number; SEPA has about 300.
pub(crate) const STATIONS: usize = 5000;
/// Return periods, and kernels in one sum, in a damage study.
pub(crate) const FLOOD_MAPS: usize = 16;
pub(crate) const DAMAGE_KERNELS: usize = 4;
/// Water on a road. More than this is a wrong unit or a mark for missing data.
pub(crate) const FLOOD_DEPTH_M: f64 = 50.0;
pub(crate) const FLOOD_VELOCITY_MS: f64 = 30.0;
/// Points along the roads in a damage study. The Scottish network has 640,000 at 5 m.
pub(crate) const DAMAGE_POINTS: usize = 2_000_000;
/// Flooded links times samples, each of which takes 8 bytes.
pub(crate) const DAMAGE_LINK_SAMPLES: usize = 100_000_000;
/// Rows in a table of costs or of damage classes, and in one of observed damage.
pub(crate) const DAMAGE_CLASSES: usize = 1000;
pub(crate) const DAMAGE_OBSERVATIONS: usize = 1_000_000;
/// Wetter climates in one risk study, each of which takes 21 MB.
pub(crate) const UPLIFTS: usize = 8;
/// Elements within elements, and nodes in all, in XML.
pub(crate) const XML_DEPTH: usize = 100;
pub(crate) const XML_NODES: u32 = 4_000_000;
/// The body of a request.
pub(crate) const REQUEST_BYTES: usize = MEGABYTE as usize;
/// Requests that need the token, whether or not they have it.
pub(crate) const CHANGES_A_SECOND: u32 = 200;
/// Requests of any kind but for health and metrics, and the time that one may take.
pub(crate) const REQUESTS_A_SECOND: u32 = 2000;
pub(crate) const REQUEST_TIME: std::time::Duration = std::time::Duration::from_secs(60);
/// One MQTT message.
pub(crate) const MQTT_BYTES: usize = 4 * MEGABYTE as usize;

pub(crate) fn megabytes(bytes: u64) -> String {
    format!("{} MB", bytes / MEGABYTE)
}
