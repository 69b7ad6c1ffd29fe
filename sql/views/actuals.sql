-- Grain: one row per node and period, up to the latest run's origin.
SELECT
    nodes.level,
    nodes.series_id,
    $key_columns,
    unnest(getvariable('past')) AS period,
    unnest(nodes.actuals) AS actual
FROM (FROM node_actuals JOIN nodes USING (series_id) ORDER BY level_no, node) AS nodes
