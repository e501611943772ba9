-- One schema serves SQLite and PostgreSQL. Times are seconds since 1970, and an `hour` is the
-- count of hours from 1970 to the end of that hour. src/store/codec.rs describes the packed columns.

-- Small pieces of state, as JSON.
CREATE TABLE state (
    name TEXT PRIMARY KEY,
    value TEXT NOT NULL
);

-- Every network ever imported. The highest version is in use; older ones explain older hours.
CREATE TABLE networks (
    version BIGINT PRIMARY KEY,
    body BYTEA NOT NULL
);

-- Numbered from zero without gaps. An hour's readings are in this order.
CREATE TABLE stations (
    number BIGINT PRIMARY KEY,
    id TEXT NOT NULL UNIQUE,
    name TEXT NOT NULL,
    easting DOUBLE PRECISION NOT NULL,
    northing DOUBLE PRECISION NOT NULL,
    altitude_m DOUBLE PRECISION
);

CREATE TABLE gauge_hours (
    hour BIGINT PRIMARY KEY,
    readings BYTEA NOT NULL
);

CREATE TABLE radar_frames (
    valid_at BIGINT PRIMARY KEY,
    raster BYTEA NOT NULL
);

CREATE TABLE radar_hours (
    hour BIGINT PRIMARY KEY,
    frames BIGINT NOT NULL,
    raster BYTEA NOT NULL
);

-- The weather model's latest word on each hour, and the hour in whose cycle it came.
CREATE TABLE weather_hours (
    hour BIGINT PRIMARY KEY,
    issued_hour BIGINT NOT NULL,
    points BYTEA NOT NULL
);

-- Hours whose observations have changed since they were assessed.
CREATE TABLE stale_hours (
    hour BIGINT PRIMARY KEY
);

-- A version is never changed once it is stored.
CREATE TABLE curves (
    version BIGINT PRIMARY KEY,
    created_at BIGINT NOT NULL,
    model TEXT NOT NULL,
    fit TEXT NOT NULL
);

-- The last row names the active curves.
CREATE TABLE curve_activations (
    sequence BIGINT PRIMARY KEY,
    version BIGINT NOT NULL REFERENCES curves (version),
    activated_at BIGINT NOT NULL,
    reason TEXT NOT NULL
);

-- Every refit, whether or not it gave a version.
CREATE TABLE refits (
    sequence BIGINT PRIMARY KEY,
    body TEXT NOT NULL
);

-- Every row, request and feed record that was offered as an incident, with what became of it.
CREATE TABLE incidents (
    id TEXT PRIMARY KEY,
    origin TEXT NOT NULL,
    body TEXT NOT NULL
);
CREATE INDEX incidents_origin ON incidents (origin);

CREATE TABLE assessments (
    hour BIGINT PRIMARY KEY,
    network_version BIGINT NOT NULL REFERENCES networks (version),
    summary TEXT NOT NULL,
    links BYTEA NOT NULL,
    lasting BYTEA NOT NULL
);

-- The rain on every segment, from which the curves are refitted.
CREATE TABLE rain_fields (
    hour BIGINT PRIMARY KEY,
    network_version BIGINT NOT NULL REFERENCES networks (version),
    field BYTEA NOT NULL
);

-- The outlook that was published with each hour.
CREATE TABLE forecasts (
    hour BIGINT PRIMARY KEY,
    issued_at BIGINT NOT NULL,
    network_version BIGINT NOT NULL REFERENCES networks (version),
    curves_version BIGINT NOT NULL REFERENCES curves (version),
    outlooks BYTEA NOT NULL
);

CREATE TABLE alerts (
    id TEXT PRIMARY KEY,
    active BIGINT NOT NULL,
    raised_hour BIGINT NOT NULL,
    body TEXT NOT NULL
);
CREATE INDEX alerts_active ON alerts (active);
CREATE INDEX alerts_raised ON alerts (raised_hour);

CREATE TABLE alert_events (
    sequence BIGINT PRIMARY KEY,
    id TEXT NOT NULL UNIQUE,
    alert_id TEXT NOT NULL,
    hour BIGINT NOT NULL,
    body TEXT NOT NULL
);
CREATE INDEX alert_events_alert ON alert_events (alert_id);
CREATE INDEX alert_events_hour ON alert_events (hour);

-- Messages that the broker has not yet acknowledged, in order.
CREATE TABLE outbox (
    sequence BIGINT PRIMARY KEY,
    topic TEXT NOT NULL,
    retain BIGINT NOT NULL,
    payload TEXT NOT NULL
);
CREATE INDEX outbox_topic ON outbox (topic);

-- What the broker should be holding. An empty payload clears a topic.
CREATE TABLE retained (
    topic TEXT PRIMARY KEY,
    payload TEXT NOT NULL,
    hour BIGINT NOT NULL
);
