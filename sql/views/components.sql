-- Grain: one row per node, component and period, of the latest run.
-- It is published as a view of sql/compact, since it has several rows for each forecast.
SELECT
    components.* EXCLUDE (component, value),
    unnest((SELECT periods FROM compact.horizon)) AS period,
    components.component,
    unnest(components.value) AS value
FROM compact.components
