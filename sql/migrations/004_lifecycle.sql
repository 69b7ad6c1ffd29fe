-- Grain: as stated above each table. Format 4 keeps the lifecycle, and each cell's status.

-- One row per run, bottom series and stretch of periods with one status, through the horizon.
CREATE TABLE status (
    run_id VARCHAR NOT NULL,
    series_id VARCHAR NOT NULL,
    status VARCHAR NOT NULL,  -- not_launched, on_sale, unavailable, closed, ended or unknown
    first_period DATE NOT NULL,
    last_period DATE NOT NULL
);

-- One row per run and bottom series that its lifecycle concerned. NULL is not given.
CREATE TABLE lifecycle (
    run_id VARCHAR NOT NULL,
    labels VARCHAR[] NOT NULL,
    first_period DATE,
    last_period DATE,
    like_labels VARCHAR[],  -- of the series whose shape it has
    replaces VARCHAR[][],  -- the labels of each series whose history and demand it takes over
    scale DOUBLE
);
