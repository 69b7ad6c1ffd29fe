-- Grain: as stated above each table. Format 3 keeps calendars, drivers, effects and the outlook.

-- The load's periods, as JSON. Where it is NULL, they are the unit and weekday of `hierarchy`.
ALTER TABLE loads ADD COLUMN calendar VARCHAR;

-- The labels of the series that were left out as sums of others, which an appended period cannot show.
ALTER TABLE loads ADD COLUMN subtotals VARCHAR[][];

-- One row per load, driver, series and period that differs from the load before. NULL is none.
CREATE TABLE driver_changes (
    load_id INTEGER NOT NULL,
    driver VARCHAR NOT NULL,
    series_no INTEGER NOT NULL,
    period DATE NOT NULL,
    value DOUBLE
);

-- One row per run, node and estimated effect.
CREATE TABLE effects (
    run_id VARCHAR NOT NULL,
    series_id VARCHAR NOT NULL,
    kind VARCHAR NOT NULL,
    name VARCHAR NOT NULL,
    change VARCHAR NOT NULL,
    effect DOUBLE NOT NULL,
    description VARCHAR NOT NULL
);

-- One row per run and node: MASE's scale, so that live scoring need not rebuild the run's input.
CREATE TABLE scales (
    run_id VARCHAR NOT NULL,
    series_id VARCHAR NOT NULL,
    scale DOUBLE NOT NULL
);

-- What the method gave, where the run had overrides.
ALTER TABLE forecasts ADD COLUMN before_overrides DOUBLE;

-- One row per run, node and month, quarter or year. The bounds are those of actual + forecast.
CREATE TABLE outlook (
    run_id VARCHAR NOT NULL,
    series_id VARCHAR NOT NULL,
    span VARCHAR NOT NULL,
    period DATE NOT NULL,
    label VARCHAR NOT NULL,
    actual DOUBLE NOT NULL,
    forecast DOUBLE,
    lower DOUBLE[] NOT NULL,
    upper DOUBLE[] NOT NULL
);

-- One row per run and override, also those outside its horizon.
CREATE TABLE overrides (
    run_id VARCHAR NOT NULL,
    series_id VARCHAR NOT NULL,
    label VARCHAR NOT NULL,
    forecast DOUBLE NOT NULL,
    used BOOLEAN NOT NULL
);
