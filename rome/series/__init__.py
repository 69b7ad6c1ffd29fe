"""The bottom series, as observed and as repaired. Internal."""
