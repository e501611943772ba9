-- What the hazards hand on to the next hour: packed JSON, under each hazard's name. Null if none keeps anything.
ALTER TABLE assessments ADD COLUMN hazard_states BYTEA;
