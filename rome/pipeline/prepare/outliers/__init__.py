"""Outliers, shutdowns and lasting shifts: finding them, and taking them out of a history."""
