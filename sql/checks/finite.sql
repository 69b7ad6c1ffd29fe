-- Grain: one row per node and period with a missing or infinite number, or crossed intervals.
SELECT series_id, period, forecast, base_forecast, lo_95, hi_95
FROM published.forecast_history
WHERE run_id = getvariable('new_run')
    AND (
        isfinite(forecast + base_forecast + lo_95 + hi_95)
        AND lo_95 <= lo_80 AND lo_80 <= forecast AND forecast <= hi_80 AND hi_80 <= hi_95
    ) IS NOT TRUE
