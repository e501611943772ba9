//! The words in which logs and feeds give a cause.
//!
//! Each entry matches from the start of a word. One that ends in a space must be the whole word.

pub(super) type Words = &'static [&'static str];

/// What follows one of these is the reason.
pub(super) const REASONS: Words =
    &["due to ", "because of ", "caused by ", "owing to ", "result of ", "on account of "];
/// What follows one of these may be the reason, or only a time or a place.
pub(super) const SEQUELS: Words = &["following ", "after "];

#[rustfmt::skip]
pub(super) const FLOODS: Words = &[
    "flood", "flashflood", "surface water", "surfacewater", "standing water", "ponding", "washout", "washed out",
    "washed away", "inundat", "submerged", "under water", "underwater", "deep water", "high water", "high river",
    "river level", "in spate", "burst its bank", "burst their bank", "overtopp", "overflow", "waterlogg", "scour ",
];
#[rustfmt::skip]
pub(super) const LANDSLIDES: Words = &[
    "landslip", "landslide", "land slide", "mudslide", "mud slide", "mudflow", "debris flow", "rockfall", "rock fall",
    "rockslide", "rock slide", "slope failure", "peat slide", "earth slip", "embankment slip", "embankment failure",
    "fallen rock", "boulder", "a slip ",
];
pub(super) const ICE: Words = &["freezing", "ice ", "icy ", "blackice"];
/// Water that may have come from elsewhere.
pub(super) const WATER: Words = &["water on ", "water over ", "water across "];
#[rustfmt::skip]
pub(super) const RAIN: Words = &[
    "rain ", "rains ", "rainfall", "downpour", "cloudburst", "rainstorm", "blocked culvert", "blocked drain",
    "blocked gull",
];
pub(super) const WIND: Words = &["wind ", "winds ", "gale ", "gales ", "gust", "crosswind", "blown"];
/// A reason that could be any kind of weather.
pub(super) const SOME_WEATHER: Words = &["weather", "storm"];

/// The water is not the weather's.
#[rustfmt::skip]
pub(super) const OTHER_WATER: Words = &[
    "burst pipe", "pipe burst", "burst main", "main burst", "mains burst", "burst water", "water main", "water leak",
    "leaking main", "leaking pipe", "burst hydrant", "from overturned tanker", "from an overturned tanker",
    "from a tanker",
];
/// Shortly before one of those, these show that it is not the source.
pub(super) const NOT_THE_SOURCE: Words = &["no ", "not ", "damag", "expos", "check"];
/// The weather has only upset a plan.
pub(super) const PLANS: Words = &["planned work", "planned closure"];
/// So it has if one of these is called off. A bus that is cancelled may well have met a flood.
pub(super) const WORKS: Words = &["work ", "works ", "roadwork", "resurfac", "maintenance"];
pub(super) const CALLED_OFF: Words = &["postponed", "cancelled", "called off", "rescheduled"];
/// So it has if a closure is, unless the closure is the weather's own and it is these that are called off.
pub(super) const JOURNEYS: Words =
    &["bus ", "buses ", "coach ", "coaches ", "train ", "trains ", "ferry ", "ferries ", "sailing", "service"];
/// Whatever else a flood or a slide has called off, these say that it shut the road.
pub(super) const SHUT_AS_WELL: Words = &["closed ", "shut ", "closure and ", "closure means "];

/// These have the name of some weather in them, and are something else.
#[rustfmt::skip]
pub(super) const LOOKALIKES: Words = &[
    "floodlight", "flood light", "freezing fog", "ice cream", "wind turbine", "wind farm", "blown tyre",
    "blown engine", "blown fuse",
];
/// One or two words after the name of some weather, these make it work.
#[rustfmt::skip]
pub(super) const WORK_ON_IT: Words = &[
    "prevention", "alleviation", "defence", "mitigation", "protection", "repair", "inspection", "works ", "scheme",
    "remediation", "stabilisation", "netting", "survey",
];
/// Straight after it, these say that it has not happened, or is not what is meant.
#[rustfmt::skip]
pub(super) const DENIALS_AFTER: Words = &[
    "barrier", "warning", "alert", "risk", "forecast", "expected", "possible", "not found", "not seen", "not present",
];
/// Unless they go on like this.
pub(super) const NO_DENIAL: Words = &["to "];
/// Or like this, where the weather is the reason or the state of the road: "flooded warning signs in place".
pub(super) const SIGNS: Words = &["sign"];
pub(super) const STATES: Words = &["flooded ", "flooding ", "icy "];
/// These deny it too, straight before it.
#[rustfmt::skip]
pub(super) const DENIALS_BEFORE: Words = &[
    "no ", "not ", "risk of ", "warning of ", "warning for ", "chance of ", "possible ", "prevent ", "no sign of ",
    "no signs of ", "no reports of ", "no evidence of ",
];

/// Causes as weighty as a flood: of the two, the one that is named first is the cause.
#[rustfmt::skip]
pub(super) const OTHERS: Words = &[
    "roadwork", "road work", "works ", "maintenance", "resurfac", "accident", "collision", "crash", "rtc ", "rta ",
    "rti ", "traffic incident", "bridge strike",
];
/// Causes as weighty as a mention of rain or wind. Several are also in the names of places.
#[rustfmt::skip]
pub(super) const LESSER_OTHERS: Words = &[
    "breakdown", "broken down", "broke down", "fire ", "wildfire", "smoke", "snow", "blizzard", "sleet", "hail ",
    "fog ", "foggy", "mist ", "visibility", "frost", "deer ", "stag ", "animal", "sheep ", "cattle ", "cow ", "cows ",
    "horse ", "horses ", "pony ", "ponies ", "goat", "livestock", "dog ", "swan ", "swans ", "spill", "diesel", "oil ",
    "fuel ", "load ", "signal", "traffic light", "pothole", "sinkhole", "subsidence", "protest", "demonstration",
    "parade", "marathon", "festival", "filming", "gas leak", "power cut", "power failure", "medical", "trespass",
    "vandal", "jackknif", "jack knif", "puncture", "utilit", "defect", "bomb ", "suspicious", "wrong way",
    "tyre ", "fuse ", "engine blown",
];
/// These start with one of those, and are places.
#[rustfmt::skip]
pub(super) const LANDMARKS: Words = &[
    "fire station ", "tyre depot ", "tyre centre ", "tyre shop ", "fuel station ", "fuel depot ", "oil depot ",
    "maintenance depot ", "works depot ", "medical centre ", "deer park ", "deer farm ", "cattle market ",
    "sheep farm ", "cattle grid ", "animal centre ",
];
/// Unless the second word starts the name of a street, as in "vehicle fire Station Road".
pub(super) const STREETS: Words = &["road ", "rd ", "street ", "st ", "lane ", "brae ", "avenue ", "square "];
/// What also follows from the weather, and so counts only where none is named.
#[rustfmt::skip]
pub(super) const ASIDES: Words = &[
    "police", "queue", "queuing", "congestion", "pedestrian", "tree ", "trees ", "debris", "obstruction", "overturned",
    "repair", "inspection", "burst", "damage", "abandoned", "stuck ", "stranded", "in ditch", "on road ",
    "on the road ", "on carriageway ", "on the carriageway ",
];
/// A kind of incident with one of these tells of the response, whatever the cause.
pub(super) const RESPONSES: Words = &["emergency", "reactive", "unplanned", "defect"];

/// Whole words that tell what happened to the road, or where, and nothing of why.
#[rustfmt::skip]
pub(super) const NEUTRAL: Words = &[
    "a", "all", "an", "and", "at", "be", "between", "blocked", "both", "by", "carriageway", "closed", "closure",
    "direction", "directions", "disruption", "diversion", "east", "eastbound", "emergency", "from", "full", "has",
    "in", "incident", "is", "junction", "lane", "lanes", "near", "no", "north", "northbound", "not", "now", "of", "on",
    "one", "open", "partial", "place", "reopened", "reported", "restricted", "road", "shut", "south", "southbound",
    "the", "to", "unplanned", "was", "ways", "west", "westbound", "cause", "reason", "given", "known", "unknown",
    "unspecified",
];

pub(super) const SHUT: Words = &["closed ", "closure", "shut ", "impassable", "fully blocked", "blocked in both"];
pub(super) const NEGATIONS: Words = &["no ", "not "];
pub(super) const SLIP_ROADS: Words = &["slip ", "slips ", "sliproad", "offslip", "onslip"];
/// If this is what is shut, the road is not.
#[rustfmt::skip]
pub(super) const PARTS: Words = &[
    "lane ", "lanes ", "shoulder", "partial", "partly", "footway", "footpath", "lay by", "layby",
];
pub(super) const EVERY_PART: Words = &["all lanes", "both lanes"];
/// If it is shut to these, it is open to the rest.
#[rustfmt::skip]
pub(super) const SOME_TRAFFIC: Words = &[
    "high sided", "high vehicles", "hgv", "double deck", "pedestrian", "cyclist", "caravan", "motorcycl",
];
#[rustfmt::skip]
pub(super) const ALL_TRAFFIC: Words = &[
    "all traffic", "all vehicles", "to traffic", "to vehicles", "to cars ", "and cars ", "and vehicles ",
    "to through traffic", "to motor traffic", "to vehicular traffic", "to motor vehicles", "all motor ",
    "all road users", "to road users",
];
/// Straight after one of those, these make it only some.
pub(super) const ONLY_SOME: Words = &["with ", "towing ", "carrying ", "over ", "above ", "exceeding "];
/// After one of these comes the traffic that may still pass.
pub(super) const EXCEPTIONS: Words = &["open ", "except ", "access "];
