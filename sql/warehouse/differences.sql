-- Grain: one row per series and period in which `loaded` differs from `stored`, as the load $1.
SELECT $1 AS load_id, series_no, period, loaded.value, loaded.period IS NULL AS removed
FROM loaded
FULL JOIN stored USING (series_no, period)
WHERE loaded.period IS NULL OR stored.period IS NULL OR loaded.value IS DISTINCT FROM stored.value
ORDER BY series_no, period
