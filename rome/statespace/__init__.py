"""A grid of fixed structural state-space models, scored for many series at once. Internal.

`members.py` defines the models and factorises their covariances, `panel.py` lays the series out,
and `scoring.py` finds every series' likelihood under every model by matrix products.
"""
