-- Grain: one row per node and period whose components do not sum to its forecast.
-- A run that stored no components passes.
WITH cells AS (
    SELECT series_id, generate_subscripts(amounts, 1) AS step, unnest(amounts) AS amount
    FROM components
    WHERE run_id = getvariable('new_run')
),

summed AS (
    SELECT series_id, step, sum(amount) AS total, sum(abs(amount)) AS size
    FROM cells
    GROUP BY series_id, step
)

SELECT forecasts.series_id, forecasts.period, forecasts.forecast, summed.total
FROM forecasts
LEFT JOIN summed USING (series_id, step)
WHERE forecasts.run_id = getvariable('new_run')
    AND EXISTS (FROM components WHERE run_id = getvariable('new_run'))
    AND (isfinite(summed.size) AND abs(forecasts.forecast - summed.total) <= 1e-9 * summed.size)
        IS NOT TRUE
