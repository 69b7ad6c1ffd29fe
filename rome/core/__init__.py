"""Series and settings in; forecasts, intervals, accuracy and findings out. No I/O. Internal."""
