"""Frequencies, periods and holidays. Internal.

Start at `periods`, which numbers the periods of a `Frequency`; `week_years` adds the 4-4-5
calendars. `inference` finds the frequency of some dates, `reporting_periods` groups periods into
months, quarters and years, and `holidays` looks up the holidays of countries and markets.
"""
