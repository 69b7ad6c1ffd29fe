-- Grain: one row, with the periods that the latest run forecasts.
SELECT list(period ORDER BY step) AS periods
FROM forecasts
WHERE run_id = getvariable('latest_run') AND series_id = 'total'
