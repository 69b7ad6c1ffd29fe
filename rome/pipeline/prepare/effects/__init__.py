"""Calendars, holidays, events and drivers: taken out before the base models, and put back after."""
