"""Frequencies and periods. Internal."""
