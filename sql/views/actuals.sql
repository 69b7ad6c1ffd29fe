-- Grain: one row per node and period, up to the latest run's origin.
SELECT
    nodes.level,
    nodes.series_id,
    $key_columns
    unnest(getvariable('past')) AS period,
    unnest(nodes.actuals) AS actual
FROM node_actuals AS nodes
