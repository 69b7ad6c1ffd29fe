-- Grain: as stated above each table. Format 4 keeps the lifecycle, each cell's status, and more of
-- the user's plans.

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

-- An override has a forecast, or a change such as '+10%', or only a note.
ALTER TABLE overrides ALTER COLUMN forecast DROP NOT NULL;
ALTER TABLE overrides ADD COLUMN change VARCHAR;
ALTER TABLE overrides ADD COLUMN note VARCHAR;
-- The steps of the horizon that it names. NULL where it is not used, and in earlier formats.
ALTER TABLE overrides ADD COLUMN first_step INTEGER;
ALTER TABLE overrides ADD COLUMN last_step INTEGER;

-- How the periods make `actual`, `forecast` and `total`. The bounds are those of `total`.
ALTER TABLE outlook ADD COLUMN aggregate VARCHAR DEFAULT 'sum';
ALTER TABLE outlook ADD COLUMN total DOUBLE;
UPDATE outlook SET total = actual + forecast;

-- One row per run, node and component. Only the baseline has a row where it is zero at every step.
CREATE TABLE components (
    run_id VARCHAR NOT NULL,
    series_id VARCHAR NOT NULL,
    component VARCHAR NOT NULL,
    amounts DOUBLE[] NOT NULL  -- one for each step
);

-- One row per run and line of its statement of account, which leads from the source to the history.
CREATE TABLE statement (
    run_id VARCHAR NOT NULL,
    line INTEGER NOT NULL,
    kind VARCHAR NOT NULL,  -- source, adjustment, history, year or largest
    description VARCHAR NOT NULL,
    amount DOUBLE NOT NULL
);
