"""Meeting the user's overrides, after reconciliation. Internal.

Start at `plan`. An `override` names some `cells`, which are bottom series at some steps. `pro_rata`
moves those and no others, and `closures` says which zeros among them must stay. The sample `paths`
then follow.
"""
