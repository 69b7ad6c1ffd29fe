"""Within grid -> table: cutting grids into parts that each hold one table.

`splitting.split_grids` is the entry. A part has tags, such as its sheet or its title, which
become columns. So the settings choose among parts as they do among any other labels.
"""
