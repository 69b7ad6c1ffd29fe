"""What every layer may use: arrays, sparse factors, errors, limits and formatting. Internal."""
