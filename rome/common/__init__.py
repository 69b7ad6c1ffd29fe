"""What every layer may use: arrays, errors, limits and wording. Internal."""
