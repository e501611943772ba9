-- What `lasting` leaves out: each link's landslides, and both causes on each segment. Where it is null, `lasting` has
-- every disruption by rain; otherwise it has the floods.
ALTER TABLE assessments ADD COLUMN lasting_in_detail BYTEA;
