"""From a typed table to validated series: one value for each series and period."""
