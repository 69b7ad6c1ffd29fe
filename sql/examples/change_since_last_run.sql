-- Grain: one row per node, over the periods that this origin and the one before both forecast.
WITH previous_run AS (
    SELECT run_id
    FROM runs
    WHERE status = 'succeeded'
        AND kind != 'backtest'
        AND origin < (SELECT max(origin) FROM forecasts)
    ORDER BY origin DESC, started_at DESC
    LIMIT 1
),

previous AS (
    SELECT series_id, period, forecast
    FROM forecast_history
    JOIN previous_run USING (run_id)
)

SELECT
    forecasts.level,
    forecasts.series_id,
    sum(previous.forecast) AS previous,
    sum(forecasts.forecast) AS latest,
    sum(forecasts.forecast - previous.forecast) AS change
FROM forecasts
JOIN previous USING (series_id, period)
GROUP BY forecasts.level, forecasts.series_id
ORDER BY abs(change) DESC
