"""Intervention analysis: detecting outliers and level shifts, and removing them from a history.

On a Box-Cox scale, a series is a structural time series N plus pulses and steps:

    z_t = N_t + sum_j omega_j [t = s_j] + sum_k delta_k [t >= r_k]

A pulse is an additive outlier or a missing value, and a step is a level shift. With d the first
differences of z, D those of the pulses and steps, and P / sigma^2 the precision of those of N,
generalised least squares gives

    (omega, delta) = (D' P D)^-1 D' P d
    t(c) = c' R d / (sigma sqrt(c' R c)),   R = P - P D (D' P D)^-1 D' P

where t(c) is the t statistic of one more intervention c. They are added stepwise, the largest
first. See Box and Tiao (1975) for the model, and Chen and Liu (1993) for this kind of search.

    hierarchy   cleaning the bottom series, and then their sums
    cleaning    for many series: the rounds of search, and replacing what is found
    screening   choosing each series' scale and P, and which series need a search
    detection   the regression and the stepwise search, for one series

A cell is `missing` if it is to be imputed: unknown, ignored, or an outlier.
"""
