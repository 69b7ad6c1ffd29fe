-- Grain: one row per node and span that the horizon completes, of the latest run.
WITH earlier AS (
    SELECT series_id, span, period, aggregate, total
    FROM outlook
    WHERE run_id = (
        SELECT arg_max(run_id, (origin, run_no))
        FROM runs
        WHERE status = 'succeeded'
            AND kind != 'backtest'
            AND origin < (SELECT origin FROM runs WHERE run_id = getvariable('latest_run'))
    )
),

noted AS (
    SELECT series_id, label, string_agg(note, '; ' ORDER BY rowid) AS note
    FROM overrides
    WHERE run_id = getvariable('latest_run') AND used
    GROUP BY series_id, label
)

SELECT
    outlook.run_id,
    nodes.level,
    nodes.series_id,
    $key_columns
    outlook.span,
    outlook.period,
    outlook.label,
    outlook.actual,
    outlook.forecast,
    outlook.total,
    $interval_columns,
    earlier.total AS previous_total,
    noted.note
FROM outlook
JOIN runs USING (run_id)
JOIN nodes USING (series_id)
LEFT JOIN earlier USING (series_id, span, period, aggregate)
LEFT JOIN noted USING (series_id, label)
WHERE outlook.run_id = getvariable('latest_run')
ORDER BY nodes.level_no, nodes.series_id, outlook.span, outlook.period
