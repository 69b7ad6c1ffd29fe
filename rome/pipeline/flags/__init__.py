"""What a run tells the analyst to look at: the rows of the relation `flags`."""
