-- Format 5 keeps the models' weights.

-- The model's share of the node's mean. NULL for the mean itself, and in earlier formats.
ALTER TABLE models ADD COLUMN weight DOUBLE;
