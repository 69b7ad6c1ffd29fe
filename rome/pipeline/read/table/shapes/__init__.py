"""Steps that bring the layouts of pivots and statistics offices to a plain table."""
