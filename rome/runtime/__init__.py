"""What the core is handed: an executor, a display of progress, and estimates of cost. Internal."""
