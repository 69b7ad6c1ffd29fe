-- Grain: one row per driver, series and period in which `loaded` differs from `stored`, as the load $1.
SELECT $1 AS load_id, driver, series_no, period, loaded.value
FROM loaded
FULL JOIN stored USING (driver, series_no, period)
WHERE loaded.value IS DISTINCT FROM stored.value
ORDER BY driver, series_no, period
