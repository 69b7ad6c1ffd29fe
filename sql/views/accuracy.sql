-- Grain: one row per run, source, base model, method, level, steps and metric.
SELECT run_id, source, base_model, method, level, steps, metric, value, pct_vs_base
FROM accuracy
WHERE run_id IN (SELECT run_id FROM runs WHERE status IN ('publishing', 'succeeded'))
ORDER BY rowid
