-- What has been seen of the roads. A report's first and last steps bound the hours that it bears on, unless it stands.
CREATE TABLE reports (
    id TEXT PRIMARY KEY,
    standing BIGINT NOT NULL,
    first_at BIGINT NOT NULL,
    last_at BIGINT NOT NULL,
    body TEXT NOT NULL
);
CREATE INDEX reports_standing ON reports (standing);
CREATE INDEX reports_last ON reports (last_at);
