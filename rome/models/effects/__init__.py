"""The effects of the calendar and of drivers: a regression, before the base models."""
