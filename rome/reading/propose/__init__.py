"""Proposing settings from a file, for `rome init`.

`proposal.propose` is the entry. It classifies the `columns`, chooses the `keys` and their `nesting`
(or `few_keys`, as for `orders`), and tries the result by reading the source with it, as far as
`rome.inputs.assembly.build_problem`.
"""
