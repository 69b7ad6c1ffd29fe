"""The warehouse, its migrations, and publishing. Internal.

The only code that opens a workspace's DuckDB files. `warehouse` opens the private one, to which
`loads`, `runs`, `results` and `fits` write. `relations` builds from it what users query, for
`publishing` to swap in or `frames` to return. `postgres` copies that to a server.
"""
