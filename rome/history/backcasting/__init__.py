"""Like for like: the history of today's business, as if all of it had always been on sale.

Every level learns from that one business, so that reconciliation does not take a launch away.
`demand.py` undoes stock-outs, off-seasons, successions and ends. `backcast.py` then gives each
young series a past, from its `relatives.py`. `turnover.py` and `mergers.py` are for launches and
ends whose sales only move between series.
"""
