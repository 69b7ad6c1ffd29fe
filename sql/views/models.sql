-- Grain: one row per node and base model, of the latest run.
WITH largest_effects AS (
    SELECT
        series_id,
        list(description ORDER BY kind NOT IN ('driver', 'event'), abs(effect) DESC, rowid) AS texts
    FROM effects
    WHERE run_id = getvariable('latest_run') AND (abs(effect) >= 0.01 OR kind = 'driver')
    GROUP BY series_id
)

SELECT
    models.run_id,
    nodes.level,
    nodes.series_id,
    $key_columns
    models.base_model,
    concat(
        models.description,
        ' Besides, ' || array_to_string(largest_effects.texts[:6], '; ') || '.'
    ) AS description,
    models.weight
FROM models
JOIN nodes USING (series_id)
LEFT JOIN largest_effects USING (series_id)
WHERE models.run_id = getvariable('latest_run')
ORDER BY nodes.level_no, nodes.series_id, models.rowid
