-- Grain: one row, if the run lacks exactly one forecast for each of its nodes and steps.
SELECT count(*) AS found, getvariable('expected_rows') AS expected
FROM published.forecast_history
WHERE run_id = getvariable('new_run')
HAVING found != expected OR count(DISTINCT (series_id, step)) != expected
