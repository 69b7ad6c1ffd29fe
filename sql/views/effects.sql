-- Grain: one row per node and estimated effect, of the latest run.
SELECT
    effects.run_id,
    nodes.level,
    nodes.series_id,
    $key_columns
    effects.kind,
    effects.name,
    effects.change,
    effects.effect,
    effects.description
FROM effects
JOIN nodes USING (series_id)
WHERE effects.run_id = getvariable('latest_run')
ORDER BY nodes.level_no, nodes.series_id, effects.rowid
