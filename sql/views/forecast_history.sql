-- Grain: one row per run, node and period.
WITH steps AS (
    SELECT run_id, series_id, unnest(range(first_step, last_step + 1)) AS step, note, rowid AS line
    FROM overrides
    WHERE note IS NOT NULL
),

noted AS (
    SELECT run_id, series_id, step, string_agg(note, '; ' ORDER BY line) AS note
    FROM steps
    GROUP BY run_id, series_id, step
)

SELECT
    runs.run_id,
    runs.origin,
    nodes.level,
    nodes.series_id,
    $key_columns
    forecasts.period,
    forecasts.step,
    forecasts.forecast,
    forecasts.base_forecast,
    $interval_columns,
    runs.base_model,
    runs.method,
    coalesce(forecasts.before_overrides, forecasts.forecast) AS before_overrides,
    coalesce(noted.note, '') AS note  -- so that a bottom series' row has no NULL
FROM forecasts
JOIN runs USING (run_id)
JOIN nodes USING (series_id)
LEFT JOIN noted USING (run_id, series_id, step)
WHERE runs.status IN ('publishing', 'succeeded')
ORDER BY runs.run_no, nodes.level_no, nodes.series_id, forecasts.period
