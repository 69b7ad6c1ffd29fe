-- Grain: one row per node, period and sample path, of the latest run.
SELECT
    paths.run_id,
    nodes.level,
    nodes.series_id,
    $key_columns
    paths.period,
    generate_subscripts(paths.path_values, 1) AS path_id,
    unnest(paths.path_values) AS path_value
FROM paths
JOIN nodes USING (series_id)
WHERE paths.run_id = getvariable('latest_run')
