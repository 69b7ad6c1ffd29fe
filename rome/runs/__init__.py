"""A run on a workspace: read the store, call the pipeline, write the store. Internal."""
