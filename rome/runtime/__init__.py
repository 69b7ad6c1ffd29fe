"""What the core is handed: processes or a cluster to fit on, and a progress display. Internal."""
