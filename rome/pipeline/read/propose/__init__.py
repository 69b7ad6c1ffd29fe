"""Proposing settings from a file, for `rome init`."""
