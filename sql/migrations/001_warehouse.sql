-- Grain: as stated above each table. The first format of the warehouse.

-- One row: the hierarchy that this workspace holds.
CREATE TABLE hierarchy (
    formula VARCHAR NOT NULL,
    unit VARCHAR NOT NULL,
    weekday INTEGER NOT NULL
);

-- One row per bottom series ever loaded.
CREATE TABLE series (
    series_no INTEGER NOT NULL,
    labels VARCHAR[] NOT NULL
);

-- One row per load that changed the data.
CREATE TABLE loads (
    load_id INTEGER PRIMARY KEY,
    loaded_at TIMESTAMP NOT NULL,
    source VARCHAR NOT NULL,
    digest VARCHAR NOT NULL
);

-- One row per load, series and period that differs from the load before. A NULL value is unknown.
CREATE TABLE changes (
    load_id INTEGER NOT NULL,
    series_no INTEGER NOT NULL,
    period DATE NOT NULL,
    value DOUBLE,
    removed BOOLEAN NOT NULL
);

-- One row per cached model form or fit. Deleting any of them changes no result.
CREATE TABLE fits (
    key BLOB NOT NULL,
    payload BLOB NOT NULL,
    load_id INTEGER NOT NULL
);

-- One row per run. Times are in UTC.
CREATE TABLE runs (
    run_id VARCHAR PRIMARY KEY,
    run_no INTEGER NOT NULL,
    kind VARCHAR NOT NULL,  -- forecast, backfill or backtest
    status VARCHAR NOT NULL,  -- running, publishing, succeeded or failed
    error VARCHAR,
    origin DATE,
    load_id INTEGER,
    started_at TIMESTAMP NOT NULL,
    finished_at TIMESTAMP,
    base_model VARCHAR,
    method VARCHAR,
    choice VARCHAR,
    interval_levels INTEGER[] NOT NULL,
    notes VARCHAR[] NOT NULL,
    settings VARCHAR NOT NULL,
    versions VARCHAR NOT NULL,
    data_digest VARCHAR,
    fingerprint VARCHAR,  -- of everything that decides the results
    mlflow_run_id VARCHAR,
    prefect_flow_run_id VARCHAR
);

-- One row per node ever forecast. A label is NULL where the node aggregates over its key.
CREATE TABLE nodes (
    series_id VARCHAR NOT NULL,
    level VARCHAR NOT NULL,
    level_no INTEGER NOT NULL,
    labels VARCHAR[] NOT NULL
);

-- One row per run, node and period. The bounds follow the run's interval_levels.
CREATE TABLE forecasts (
    run_id VARCHAR NOT NULL,
    series_id VARCHAR NOT NULL,
    period DATE NOT NULL,
    step INTEGER NOT NULL,
    forecast DOUBLE,
    base_forecast DOUBLE,
    mint_forecast DOUBLE,  -- what least squares would have given, where the guard stepped in
    lower DOUBLE[] NOT NULL,
    upper DOUBLE[] NOT NULL
);

-- One row per run, node and period, where the run was asked to keep its sample paths.
CREATE TABLE paths (
    run_id VARCHAR NOT NULL,
    series_id VARCHAR NOT NULL,
    period DATE NOT NULL,
    path_values DOUBLE[] NOT NULL
);

-- One row per run, source, base model, method, level, steps and metric.
CREATE TABLE accuracy (
    run_id VARCHAR NOT NULL,
    source VARCHAR NOT NULL,
    base_model VARCHAR NOT NULL,
    method VARCHAR NOT NULL,
    level VARCHAR NOT NULL,
    steps VARCHAR NOT NULL,
    metric VARCHAR NOT NULL,
    value DOUBLE NOT NULL,
    pct_vs_base DOUBLE
);

-- One row per run, node and finding. A finding about a whole level has no series_id.
CREATE TABLE flags (
    run_id VARCHAR NOT NULL,
    level VARCHAR NOT NULL,
    series_id VARCHAR,
    period DATE,
    kind VARCHAR NOT NULL,
    detail VARCHAR NOT NULL,
    magnitude DOUBLE NOT NULL
);
