-- Grain: one row per node and base model, of the latest run.
SELECT
    models.run_id,
    nodes.level,
    nodes.series_id,
    $key_columns_of_models,
    models.base_model,
    models.description
FROM models
JOIN nodes USING (series_id)
WHERE models.run_id = getvariable('latest_run')
ORDER BY nodes.level_no, nodes.series_id, models.rowid
