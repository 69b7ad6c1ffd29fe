-- Grain: one row per node and component, of the latest run, with a list over the steps.
SELECT
    components.run_id,
    nodes.level,
    nodes.series_id,
    $key_columns
    components.component,
    components.amounts AS value
FROM components
JOIN nodes USING (series_id)
WHERE components.run_id = getvariable('latest_run')
ORDER BY components.rowid
