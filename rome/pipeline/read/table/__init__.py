"""From a grid of text to a typed table: labels, a date and numbers for each record."""
