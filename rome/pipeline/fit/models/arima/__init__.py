"""Automatic seasonal ARIMA.

`model.py` is the interface. It differences a series, has `search.py` choose the orders, and has
`estimation.py` find the coefficients that maximise the likelihood of `arma.py`.

statsforecast has the same procedure, but runs a Kalman filter for each numerical derivative of each
candidate, and so takes seconds for a series. Only its tests for differencing are used.
"""
