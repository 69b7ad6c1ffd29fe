-- Grain: one row per override that the latest run was given.
SELECT
    overrides.run_id,
    nodes.level,
    nodes.series_id,
    $key_columns
    overrides.label,
    overrides.forecast,
    overrides.used,
    overrides.change,
    overrides.note
FROM overrides
JOIN nodes USING (series_id)
WHERE overrides.run_id = getvariable('latest_run')
ORDER BY overrides.rowid
