-- Grain: one row, with the format of the warehouse that the relations were built from.
SELECT version FROM format
