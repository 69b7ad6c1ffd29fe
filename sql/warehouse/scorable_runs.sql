-- Grain: one row per origin before $1: the last run that published forecasts from it.
SELECT run_id
FROM runs
WHERE status = 'succeeded' AND kind != 'backtest' AND origin < $1
QUALIFY run_no = max(run_no) OVER (PARTITION BY origin)
