"""Fixed state-space models, scored for many series at once by matrix products. Internal."""
