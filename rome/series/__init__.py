"""The data types that reading and `inputs/` hand to the forecasting steps. Internal.

observations   the values and drivers of the bottom series, with their gaps
side_inputs    what the user adds: holidays, events, lifecycles, and spans to ignore
statement      the account that leads from the numbers in a source to those observations
"""
