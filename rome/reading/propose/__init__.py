"""Proposing settings for a file, for `rome init`.

It takes what the file proves: by arithmetic, as the sole candidate, or by a heading that plainly
says so. A column's position or size proves nothing, so the rest is raised as a `Question`.

`proposal.Proposer` is the entry. It settles the `dates`, the `values`, the `keys` and their
`nesting` in that order, and tries the result by reading the source with it.
"""
