"""The steps of a run, as plain functions that the flows put in order. Internal."""
