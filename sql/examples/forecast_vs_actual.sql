-- Grain: one row per run, node and period whose actual has arrived.
SELECT
    history.origin,
    history.level,
    history.series_id,
    history.period,
    history.step,
    history.forecast,
    actuals.actual,
    history.forecast - actuals.actual AS error,
    actuals.actual BETWEEN history.lo_80 AND history.hi_80 AS within_80
FROM forecast_history AS history
JOIN actuals USING (series_id, period)
WHERE actuals.actual IS NOT NULL
ORDER BY history.series_id != 'total', history.series_id, history.period, history.origin
