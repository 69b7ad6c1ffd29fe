-- Grain: as stated above each table. Format 2 keeps what the models found.

-- Where a finding spans several periods, the last of them.
ALTER TABLE flags ADD COLUMN last_period DATE;

-- One row per run, node and base model.
CREATE TABLE models (
    run_id VARCHAR NOT NULL,
    series_id VARCHAR NOT NULL,
    base_model VARCHAR NOT NULL,
    description VARCHAR NOT NULL
);
