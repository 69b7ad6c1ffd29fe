-- Grain: one row per node and period whose forecast is not the sum of its bottom series.
WITH stated AS (
    SELECT nodes.series_id, nodes.labels, history.period, history.forecast
    FROM published.forecast_history AS history
    JOIN nodes USING (series_id)
    WHERE history.run_id = getvariable('new_run')
),

summed AS (
    SELECT [$labels]::VARCHAR[] AS labels, period, sum(forecast) AS total, sum(abs(forecast)) AS size
    FROM stated
    WHERE list_count(labels) = len(labels)
    GROUP BY period, GROUPING SETS ($grouping_sets)
)

SELECT stated.series_id, stated.period, stated.forecast, summed.total
FROM stated
LEFT JOIN summed USING (labels, period)
WHERE summed.total IS NULL OR abs(stated.forecast - summed.total) > 1e-9 * summed.size
