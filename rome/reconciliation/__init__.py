"""RoME: robust reconciliation of forecasts by M-estimation. Internal, but for what `rome` exports.

Base forecasts f are made for each node alone, and do not add up. At each step, RoME (Wang, Wang,
Cao and Yang) finds the coherent forecasts y that are nearest to them:

    minimise  sum_i rho(z_i),  z = W^(-1/2) (y - f),  subject to  C y = 0

C is the hierarchy's constraint matrix, W the covariance of the base forecasts' errors, and rho a
convex loss. Squared loss gives MinT. The default method, the guard, is MinT with a sparse term that
absorbs outlying base forecasts.

Start at `reconciler`, which runs a method on arrays. `forecaster` applies it at one origin.

    The problem   `losses` has rho, `covariance` W, and `bounds` the limits on y
    The solvers   `projection`   MinT
                  `mean_shift`   MinT with bounds and shifts, solved by `active_set` and `interior`
                  `guard`        the penalties of those shifts
                  `exact`        LAD, Huber and quantile loss, as linear or quadratic programs
                  `lqa`          any convex loss, by the paper's Algorithm 1
                  `structural`   top-down and middle-out
                  `temporal`     across time, before any of the others
                  `solution`     their options and results
    Afterwards    `overrides` imposes the user's figures, `intervals` draws coherent sample paths,
                  and `outlook` aggregates both to months, quarters and years
"""
