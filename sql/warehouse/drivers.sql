-- Grain: one row per driver, series and period that had a value as of the load $1.
SELECT driver, series_no, period, arg_max_null(value, load_id) AS value
FROM driver_changes
WHERE load_id <= $1
GROUP BY driver, series_no, period
HAVING arg_max_null(driver_changes.value, load_id) IS NOT NULL
