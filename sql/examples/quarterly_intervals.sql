-- Grain: one row per calendar quarter, for the total. Needs a run with --paths.
-- Bounds do not add up, across periods or across nodes. Paths do.
WITH sums AS (
    SELECT date_trunc('quarter', period)::DATE AS quarter, path_id, sum(path_value) AS total
    FROM paths
    WHERE level = 'total'
    GROUP BY quarter, path_id
)

SELECT quarter, quantile_cont(total, 0.1) AS lo_80, quantile_cont(total, 0.9) AS hi_80
FROM sums
GROUP BY quarter
ORDER BY quarter
