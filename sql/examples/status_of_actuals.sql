-- Grain: one row per bottom series and period of the history.
SELECT
    actuals.series_id,
    actuals.period,
    actuals.actual,
    stretches.status
FROM actuals
JOIN status AS stretches
    ON stretches.series_id = actuals.series_id
    AND actuals.period BETWEEN stretches.first_period AND stretches.last_period
ORDER BY actuals.series_id, actuals.period
