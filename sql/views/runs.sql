-- Grain: one row per run.
SELECT
    run_id,
    kind,
    origin,
    started_at,
    finished_at,
    -- If this file is ever read, the run that is writing it has succeeded.
    CASE status WHEN 'publishing' THEN 'succeeded' ELSE status END AS status,
    error,
    base_model,
    method,
    choice,
    notes,
    settings,
    data_digest,
    versions,
    mlflow_run_id,
    prefect_flow_run_id
FROM runs
ORDER BY run_no
