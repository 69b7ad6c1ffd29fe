-- Grain: one row per node and period, of the latest run.
FROM published.forecast_history
WHERE run_id = getvariable('latest_run')
