"""The effects of calendars, events and drivers: removed before the base models, restored after.

Each node i has a regression with ARIMA(1,1,1) errors on a logarithmic scale, and the coefficients
are partially pooled over the nodes:

    z_it = m_i log((y_it / e_t + c_i) / (s_i + c_i)),   m_i = 1 + c_i / s_i
    z_it = x_it' b_i + u_it
    (1 - phi_i B)(1 - B) u_it = (1 - theta_i B) eps_it
    b_i ~ N(mu, diag(tau^2))

Here y is the value, e the period's relative length, s the node's mean size, c its offset, and B the
backshift. The regressors x are chosen by forward selection, (theta, phi) from a grid, and mu and
tau by empirical Bayes. The base models then see

    adjusted_it = (y_it / e_t + c_i) / f_it - c_i,   f_it = exp(x_it' b_i / m_i)

where f leaves out the level, the trend and the short season, which those models forecast.

    estimation   the entry point, which runs the rest
    log_scale    the transform from y to z
    design       how x is stored, and what each column stands for
    calendar     the columns of holidays, events and dates
    drivers      a driver's values, and its forms, hinges, lags and leads
    regressors   choosing x among those, by the tests of `selection`
    regression   fitting the bottom series, and then their sums
    likelihood   each node's likelihood of b, by robust generalised least squares
    pooling      the prior of b, and its posterior
    sizes        the estimates as percentages and by cause, for the user
    adjustment   dividing a history by f, and multiplying forecasts by it
"""
