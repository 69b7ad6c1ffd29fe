-- Grain: one row per node and calendar quarter. `periods` shows a quarter that is covered in part.
SELECT
    level,
    series_id,
    date_trunc('quarter', period)::DATE AS quarter,
    count(*) AS periods,
    sum(forecast) AS forecast
FROM forecasts
GROUP BY level, series_id, quarter
ORDER BY series_id != 'total', series_id, quarter
