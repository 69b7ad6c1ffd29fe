-- Grain: one row per node: the 20 whose published forecasts missed by the largest share.
SELECT
    history.level,
    history.series_id,
    count(*) AS scored,
    sum(abs(history.forecast - actuals.actual)) / sum(abs(actuals.actual)) AS wape
FROM forecast_history AS history
JOIN actuals USING (series_id, period)
WHERE actuals.actual IS NOT NULL
GROUP BY history.level, history.series_id
HAVING sum(abs(actuals.actual)) > 0
ORDER BY wape DESC
LIMIT 20
