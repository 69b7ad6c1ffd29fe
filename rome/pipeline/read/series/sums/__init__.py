"""Finding the series that only repeat the sum of others, whatever their name or place."""
