-- Grain: one row per run, node and finding.
SELECT
    flags.run_id,
    flags.level,
    flags.series_id,
    $key_columns
    flags.period,
    flags.kind,
    flags.detail,
    flags.magnitude,
    forecasts.base_forecast,
    forecasts.forecast,
    flags.last_period
FROM flags
JOIN runs USING (run_id)
LEFT JOIN nodes USING (series_id)
LEFT JOIN forecasts USING (run_id, series_id, period)
WHERE runs.status IN ('publishing', 'succeeded')
ORDER BY runs.run_no, flags.magnitude DESC, flags.rowid
