"""The bank: an average over fixed state-space models, scored for all series by matrix products."""
