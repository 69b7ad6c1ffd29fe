"""What the models that fit one series at a time share: jobs, stored fits and fallbacks."""
