"""The warehouse, its migrations, and publishing. Internal.

The only code that opens a workspace's DuckDB files.
"""
