"""Publishing to PostgreSQL, as a copy of the published file. Internal; start at `mirroring.py`.

It needs the extra `postgres`.
"""
