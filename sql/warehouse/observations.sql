-- Grain: one row per series and period that had a row as of the load $1.
SELECT series_no, period, arg_max_null(value, load_id) AS value
FROM changes
WHERE load_id <= $1
GROUP BY series_no, period
HAVING NOT arg_max(removed, load_id)
