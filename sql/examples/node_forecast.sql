-- Grain: one row per period, for one node. Any series_id, or key columns, can stand in the filter.
SELECT period, forecast, lo_80, hi_80, lo_95, hi_95
FROM forecasts
WHERE series_id = 'total'
ORDER BY period
