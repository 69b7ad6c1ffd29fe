-- Grain: one row per run, node and period.
SELECT
    runs.run_id,
    runs.origin,
    nodes.level,
    nodes.series_id,
    $key_columns,
    forecasts.period,
    forecasts.step,
    forecasts.forecast,
    forecasts.base_forecast,
    $interval_columns,
    runs.base_model,
    runs.method,
    coalesce(forecasts.before_overrides, forecasts.forecast) AS before_overrides
FROM forecasts
JOIN runs USING (run_id)
JOIN nodes USING (series_id)
WHERE runs.status IN ('publishing', 'succeeded')
ORDER BY runs.run_no, nodes.level_no, nodes.series_id, forecasts.period
