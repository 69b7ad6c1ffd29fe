"""Frequencies, periods and holidays. Internal.

Start at `periods.py`, which numbers the periods of a `Frequency`; `week_years.py` adds the 4-4-5
calendars. `inference.py` finds the frequency of some dates, `reporting_periods.py` groups periods
into months, quarters and years, and `holidays.py` looks up public holidays.
"""
