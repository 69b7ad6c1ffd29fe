"""Step 2, prepare: estimate the effects, find the outliers, and give the history to learn from."""
