-- Format 6 changes no table. It brings the rows of earlier formats to the form that is written now.
-- rome/store/migrations.py does the part that SQL cannot.

-- Before format 4, a quarter or a year was always the sum of its periods.
UPDATE runs SET settings = left(settings, -1) || ',"aggregate":"sum"}'
WHERE NOT json_exists(settings, '$.aggregate');

-- Before format 3, the periods of every load were the unit and weekday of `hierarchy`.
UPDATE loads
SET calendar = json_object(
    'unit', unit, 'weekday', weekday, 'step', 1, 'offset', 0, 'week_years', NULL
)
FROM hierarchy
WHERE calendar IS NULL;

UPDATE loads SET subtotals = [] WHERE subtotals IS NULL;
