-- Grain: one row per run and line of its statement of account.
SELECT
    lines.run_id,
    lines.line,
    lines.kind,
    lines.description,
    lines.amount
FROM statement AS lines
JOIN runs USING (run_id)
ORDER BY runs.run_no, lines.line
