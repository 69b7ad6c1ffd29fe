"""A run on a workspace: read the store, call the core, write the store. Internal."""
