-- Grain: one row per node and period, up to the latest run's origin.
SELECT
    nodes.level,
    nodes.series_id,
    $key_columns,
    node_actuals.period,
    node_actuals.actual
FROM node_actuals
JOIN nodes USING (series_id)
ORDER BY nodes.level_no, node_actuals.node, node_actuals.period
