-- The limits of each link's disruptions, each segment's lingering floods, and each link's floods that are not yet logged.
-- Where it is null, the limits come from the standard deviations in `lasting` and `lasting_in_detail`.
ALTER TABLE assessments ADD COLUMN lasting_limits BYTEA;
