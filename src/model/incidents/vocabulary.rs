//! The words in which logs and feeds give a cause.
//!
//! Each entry matches from the start of a word. One that ends in a space must be the whole word.

pub(super) type Words = &'static [&'static str];

/// What follows one of these is the reason.
#[rustfmt::skip]
pub(super) const REASONS: Words = &[
    "due to ", "because of ", "caused by ", "owing to ", "result of ", "on account of ", "following ", "after ",
];
/// Those of them that are never of time alone.
pub(super) const FIRM_REASONS: Words = &["due to ", "because of ", "caused by ", "owing to ", "result of "];

#[rustfmt::skip]
pub(super) const FLOODS: Words = &[
    "flood", "flashflood", "surface water", "surfacewater", "standing water", "ponding", "washout", "washed out",
    "washed away", "inundat", "submerged", "under water", "underwater", "deep water", "water on ", "water over ",
    "water across ", "burst its bank", "burst their bank", "overtopp", "waterlogg", "run off water", "sewer overflow",
];
#[rustfmt::skip]
pub(super) const LANDSLIDES: Words = &[
    "landslip", "landslide", "land slide", "mudslide", "mud slide", "mudflow", "debris flow", "rockfall",
    "rock fall", "rockslide", "rock slide", "slope failure", "peat slide", "earth slip", "embankment slip",
    "embankment failure", "fallen rock",
];
pub(super) const ICE: Words = &["freezing", "ice ", "icy ", "blackice"];
pub(super) const RAIN: Words = &["rain ", "rains ", "rainfall", "downpour", "cloudburst", "rainstorm"];
pub(super) const WIND: Words = &["wind ", "winds ", "gale ", "gales ", "gust", "crosswind", "blown"];

/// With one of these or of [`PLANS`], the weather did not do it, whatever else the text says.
#[rustfmt::skip]
pub(super) const WATER_MAINS: Words = &[
    "burst pipe", "pipe burst", "burst main", "main burst", "mains burst", "burst water", "water main", "water leak",
    "leaking main", "leaking pipe", "hydrant",
];
pub(super) const PLANS: Words =
    &["works postponed", "postponed due", "cancelled due", "planned work", "planned closure"];
/// These have the name of some weather in them, and are something else.
#[rustfmt::skip]
pub(super) const LOOKALIKES: Words = &[
    "floodlight", "flood light", "freezing fog", "ice cream", "wind turbine", "wind farm",
];
/// Just after the name of some weather, one of these makes it work or a warning.
#[rustfmt::skip]
pub(super) const NOT_IF_BEFORE: Words = &[
    "prevention", "alleviation", "defence", "mitigation", "protection", "repair", "inspection", "works ", "scheme",
    "warning", "alert", "risk", "forecast", "expected", "possible", "barrier", "survey",
];
/// And just before it, one of these says that it has not happened.
#[rustfmt::skip]
pub(super) const NOT_IF_AFTER: Words = &[
    "no ", "not ", "risk of ", "warning of ", "warning for ", "chance of ", "possible ", "prevent ",
];

/// Causes as weighty as a flood: of the two, the one that is named first is the cause.
#[rustfmt::skip]
pub(super) const OTHERS: Words = &[
    "roadwork", "road work", "works ", "maintenance", "resurfac", "accident", "collision", "crash", "rtc ", "rta ",
    "spill", "bridge strike",
];
/// Causes as weighty as a mention of rain or wind. Several are also in the names of places.
#[rustfmt::skip]
pub(super) const LESSER_OTHERS: Words = &[
    "breakdown", "broken down", "broke down", "fire ", "wildfire", "smoke", "snow", "blizzard", "sleet", "hail ",
    "fog", "mist ", "visibility", "frost", "deer ", "animal", "sheep ", "cattle ", "cow ", "cows ", "horse", "livestock",
    "dog ", "swan", "diesel", "oil ", "fuel ", "load ", "signal", "traffic light", "pothole", "sinkhole",
    "subsidence", "protest", "demonstration", "parade", "marathon", "festival", "filming", "gas leak", "power cut",
    "power failure", "medical", "trespass", "vandal", "jackknif", "jack knif", "puncture", "utilit", "defect",
];
/// What also follows from the weather, and so counts only where none is named.
#[rustfmt::skip]
pub(super) const ASIDES: Words = &[
    "police", "queue", "queuing", "congestion", "pedestrian", "tree ", "trees ", "debris", "obstruction", "overturned",
    "repair", "inspection", "burst", "damage",
];

/// Whole words that tell what happened to the road, or where, and nothing of why.
#[rustfmt::skip]
pub(super) const NEUTRAL: Words = &[
    "a", "all", "an", "and", "at", "be", "between", "blocked", "both", "by", "carriageway", "closed", "closure",
    "direction", "directions", "disruption", "diversion", "east", "eastbound", "from", "full", "has", "in", "incident",
    "is", "junction", "lane", "lanes", "near", "no", "north", "northbound", "not", "now", "of", "on", "one", "open",
    "partial", "place", "reopened", "reported", "restricted", "road", "shut", "south", "southbound", "the", "to",
    "unplanned", "was", "ways", "west", "westbound", "cause", "reason", "given", "known", "unknown", "unspecified",
];

pub(super) const SHUT: Words = &["closed ", "closure", "shut ", "impassable", "fully blocked", "blocked in both"];
pub(super) const SLIP_ROADS: Words = &["slip ", "slips ", "sliproad", "offslip", "onslip"];
/// With one of these, what is shut is not the whole road.
#[rustfmt::skip]
pub(super) const PART_OF_IT: Words = &[
    "lane ", "shoulder", "partial", "partly", "part closed",
    "high sided", "double deck", "footway", "footpath", "lay by", "layby", "not closed", "no closure",
];
pub(super) const ALL_OF_IT: Words = &["all traffic", "all vehicles", "all lanes", "both lanes", "fully closed"];
