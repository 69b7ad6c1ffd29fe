-- Grain: one row per bottom series and stretch of periods with one status, of the latest run.
SELECT
    stretches.run_id,
    nodes.level,
    nodes.series_id,
    $key_columns
    stretches.status,
    stretches.first_period,
    stretches.last_period
FROM status AS stretches
JOIN nodes USING (series_id)
WHERE stretches.run_id = getvariable('latest_run')
ORDER BY stretches.rowid
