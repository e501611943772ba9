//! The names that logs give their columns.

use crate::sources::{
    places::{EASTING, LATITUDE, LONGITUDE, NORTHING},
    table::Column,
};

pub(super) const START: Column<'static> = &[
    "start",
    "start_datetime",
    "start_date",
    "started",
    "datetime",
    "dt",
    "timestamp",
    "event_date",
    "incident_date",
    "date",
    "reported",
    "date_reported",
    "start_time",
    "time",
];
pub(super) const START_TIME: Column<'static> =
    &["time", "start_time", "event_time", "incident_time", "time_reported", "start", "hour"];
/// Where the date is, if the start is only a time of day.
pub(super) const DAY: Column<'static> = &["date", "start_date", "incident_date", "event_date", "day"];
pub(super) const END: Column<'static> =
    &["end", "end_datetime", "end_date", "ended", "cleared", "date_cleared", "reopened", "finish", "end_time"];
pub(super) const END_TIME: Column<'static> = &["end_time", "time_cleared"];
pub(super) const ID: Column<'static> = &["id", "incident_id", "event_id", "recid", "record_id", "reference", "ref"];
pub(super) const ROAD: Column<'static> = &["road", "route", "road_number", "road_name"];
/// Every one of these that a log has is read, in this order. So is every description.
#[rustfmt::skip]
pub(super) const HAZARD: Column<'static> = &[
    "hazard", "cause", "reason", "incident_cause", "closure_reason", "reason_for_closure", "cause_of_closure",
    "incident_sub_type", "sub_type", "subcategory", "incident_type", "incident_type_name", "event_type", "type",
    "incident_category", "category", "nature",
];
pub(super) const DESCRIPTION: Column<'static> = &[
    "description",
    "comment",
    "comments",
    "details",
    "detail",
    "summary",
    "notes",
    "note",
    "remarks",
    "incident_description",
    "text",
];
pub(super) const DISRUPTION: Column<'static> = &["disruption", "disrupted", "caused_disruption"];
pub(super) const CLOSED: Column<'static> = &["closed", "road_closed", "closure", "closure_type"];
pub(super) const GRID_REFERENCE: Column<'static> =
    &["grid_reference", "grid_ref", "os_grid_reference", "os_grid_ref", "ngr", "place", "location"];
pub(super) const TITLE: Column<'static> = &["title"];
pub(super) const FIELDS: [Column<'static>; 16] = [
    START,
    START_TIME,
    END,
    END_TIME,
    ID,
    ROAD,
    HAZARD,
    DESCRIPTION,
    DISRUPTION,
    CLOSED,
    GRID_REFERENCE,
    TITLE,
    EASTING,
    NORTHING,
    LATITUDE,
    LONGITUDE,
];

#[cfg(test)]
#[test]
fn each_field_that_can_be_renamed_is_one_that_is_read() {
    assert_eq!(FIELDS.map(|names| names[0]), crate::model::incidents::LOG_FIELDS);
}
