"""The reconciler, which runs any method on validated arrays by calling that method's solver.

A method is `<loss>-<covariance>`, or one of bottom-up, top-down and middle-out. Steps are solved
independently. Where effects such as promotions scale a step's errors, that step gets its own W.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from rome.common.arrays import Floats
from rome.common.errors import InputError
from rome.common.threads import map_threads, one_thread
from rome.hierarchy.structure import Structure
from rome.history.effects.adjustment import ErrorScale
from rome.reconciliation import active_set, losses
from rome.reconciliation.bounds import Bounds
from rome.reconciliation.covariance import Covariance, estimate, required
from rome.reconciliation.exact import Standardised, solve_exactly
from rome.reconciliation.guard import Departures, Guard, measure_departures
from rome.reconciliation.lqa import solve_by_lqa
from rome.reconciliation.mean_shift import MeanShiftProblem
from rome.reconciliation.projection import Projection
from rome.reconciliation.solution import MethodOptions, Reconciliation, StepSolution, collect
from rome.reconciliation.structural import split_down
from rome.settings.methods import COMBINATIONS, STRUCTURAL

_MAX_PARALLEL_STEPS = 4  # each holds factors of its own
_MIN_SERIES_FOR_THREADS = 2000  # with fewer, a step is mostly Python
_HUBER_K = 1.345  # the paper's threshold, in pooled standard deviations
_UNWEIGHTED = ("ols", "wlss")  # the designs that do not use the residuals


@dataclass(frozen=True)
class _RoundingTolerances:
    """How much of a solver's result is rounding error, which is removed before it is returned."""

    # A forecast this near a bound, relative to its base forecast, is put on it: a solver stops just
    # short.
    near_bound: float = 1e-8
    # A sum this far past a bound, relative to itself, is clipped: adding up rounds too.
    past_bound: float = 1e-11


_ROUNDING = _RoundingTolerances()


class Reconciler:
    """Reconciles base forecasts for one hierarchy, given its residuals and history.

    It caches covariances and their factors, so that methods share them.
    """

    def __init__(
        self,
        hierarchy: Structure,
        residuals: Floats | None = None,
        history: Floats | None = None,
        options: MethodOptions | None = None,
        error_scale: ErrorScale | None = None,
    ) -> None:
        self.hierarchy, self._residuals, self.history = hierarchy, residuals, history
        self.options, self.error_scale = options or MethodOptions(), error_scale
        self._covariances: dict[str, Covariance] = {}
        self._projections: dict[str, Projection] = {}

    @property
    def residuals(self) -> Floats | None:
        return self._residuals

    def covariance(self, design: str) -> Covariance:
        """Return W under a design such as `shrink`, estimating it on first use."""
        if design not in self._covariances:
            self._covariances[design] = estimate(
                design,
                self.hierarchy,
                self.residuals,
                tempered=self.options.tempered,
                rank=self.options.rank,
            )
        return self._covariances[design]

    def projection(self, design: str) -> Projection:
        """Return MinT's projection under a design, factoring it on first use."""
        if design not in self._projections:
            self._projections[design] = Projection(self.hierarchy, self.covariance(design))
        return self._projections[design]

    @cached_property
    def _has_effects(self) -> bool:
        return self.error_scale is not None and bool(np.any(self.error_scale.scale != 1))

    @property
    def steps_at_once(self) -> int:
        """How many steps threads may work on. Without effects they all share one factor."""
        return (
            _MAX_PARALLEL_STEPS
            if self._has_effects and len(self.hierarchy) > _MIN_SERIES_FOR_THREADS
            else 1
        )

    def at(self, step: int) -> "Reconciler":
        """Return a reconciler whose covariance has this step's error scale."""
        if self.error_scale is None or not self._has_effects:
            return self
        scale, standard_error = self.error_scale.scale, self.error_scale.standard_error
        has_effects = np.any(scale[:, step] != 1)
        return _RescaledReconciler(self, scale[:, step], standard_error[:, step] * has_effects)

    @one_thread()
    def run(self, base: Floats, method: str, bounds: Bounds) -> Reconciliation:
        """Reconcile the n x H `base`, within bounds that are known to be feasible."""
        loss, _, design = method.partition("-")
        given, bounds = bounds, bounds.tightened(self.hierarchy)
        if not self.hierarchy.constraint_matrix.shape[0]:
            result = collect([StepSolution(column, 0.0, iterations=0) for column in base.T], None)
        elif method in STRUCTURAL:
            result = self._structural(base, method, bounds)
        elif loss in COMBINATIONS:
            result = self._combined(base, loss, design, bounds)
        else:
            steps = self._minimise(base, loss, design, bounds)
            result = collect(steps, self.covariance(design).shrinkage)
        snap_tolerance = _ROUNDING.near_bound * np.minimum(
            np.abs(base), np.abs(result.forecasts).max(axis=0)
        )
        forecasts = self._resum(bounds.snap(result.forecasts, snap_tolerance), given)
        if given.missed_by(forecasts, base) and self.hierarchy.summing is not None:
            # A solver's tolerance is relative to the largest series, and can swamp a small limit.
            steps = self._least_squares(forecasts, "ols", bounds)
            forecasts = self._resum(
                bounds.snap(collect(steps, None).forecasts, snap_tolerance), given
            )
        return replace(
            result,
            forecasts=forecasts,
            flagged=result.flagged & ~given.fixed,
            converged=result.converged and not given.missed_by(forecasts, base),
        )

    def _resum(self, forecasts: Floats, bounds: Bounds) -> Floats:
        """Sum the aggregates again from the bottom, to remove the solvers' rounding error."""
        summing = self.hierarchy.summing
        if summing is None:
            return forecasts
        sums = summing @ forecasts[-summing.shape[1] :]
        within = np.clip(sums, bounds.lower, bounds.upper)
        return np.where(np.abs(within - sums) <= _ROUNDING.past_bound * np.abs(sums), within, sums)

    def _minimise(self, base: Floats, loss: str, design: str, bounds: Bounds) -> list[StepSolution]:
        """Minimise a loss at every step, each under its own error scale if there is one."""
        departures = self._departures(base) if loss == "guard" else None
        unweighted = design in _UNWEIGHTED and loss not in ("guard", "huber")
        if unweighted or not self._has_effects:
            return self.solve(base, loss, design, bounds, departures)

        def solve_step(h: int) -> StepSolution:
            at_step = departures and Departures(
                departures.to_expected[:, [h]], departures.size[:, [h]]
            )
            limits = Bounds(bounds.lower[:, [h]], bounds.upper[:, [h]])
            return self.at(h).solve(base[:, [h]], loss, design, limits, at_step)[0]

        self.covariance(design)  # before the threads ask for it
        return [*map_threads(solve_step, range(base.shape[1]), most=self.steps_at_once)]

    def _departures(self, base: Floats) -> Departures | None:
        """Measure the base forecasts against the history, without effects; None if no history."""
        required(self.residuals, "The guard")
        if self.history is None:
            return None
        deviations, error_scale = self.covariance("wlsv").deviations, self.error_scale
        if error_scale is None:
            return measure_departures(base, self.history, deviations)
        plain = measure_departures(error_scale.unscaled(base), error_scale.history, deviations)
        return replace(plain, to_expected=plain.to_expected * error_scale.scale)

    def solve(
        self, base: Floats, loss: str, design: str, bounds: Bounds, departures: Departures | None
    ) -> list[StepSolution]:
        """Minimise a loss at every step of `base`, all under the same covariance."""
        solver, steps = self.options.solver, range(base.shape[1])
        if loss == "guard":
            return self._guard(base, design, bounds, departures)
        if loss == "ls" and solver == "exact":
            return self._least_squares(base, design, bounds)
        space = Standardised(self.hierarchy.local_constraints, self.covariance(design))
        rho = self._loss(loss, design)
        if solver == "exact" and isinstance(rho, losses.PiecewiseLoss):
            return [solve_exactly(space, base[:, h], bounds.at(h), rho) for h in steps]
        perturbed = solver == "lqa-perturbed"
        return [
            solve_by_lqa(space, base[:, h], bounds.at(h), rho, perturbed=perturbed) for h in steps
        ]

    def _loss(self, name: str, design: str) -> losses.Loss | losses.PiecewiseLoss:
        options = self.options
        if name == "huber":
            residuals = required(self.residuals, "Huber's threshold")
            return losses.huber(_HUBER_K * self.covariance(design).pooled_deviation(residuals))
        if name == "lp":
            return losses.power(options.p) if options.p > 1 else losses.LAD
        if name == "quantile":
            return losses.quantile(options.quantile)
        return options.loss or (losses.SQUARES if name == "ls" else losses.LAD)

    def _least_squares(self, base: Floats, design: str, bounds: Bounds) -> list[StepSolution]:
        """Apply MinT to all steps at once, then re-solve those that break their bounds."""
        projection = self.projection(design)
        lam = projection.multipliers(base)
        g = -(projection.Ct @ lam)
        adjustment = projection.covariance @ g
        steps = []
        for h in range(base.shape[1]):
            step = StepSolution(
                base[:, h] + adjustment[:, h], float(g[:, h] @ adjustment[:, h]) / 2
            )
            if not (limits := bounds.at(h)).hold_for(step.forecast):
                problem = MeanShiftProblem(projection, base[:, h], limits)
                solution = active_set.solve(
                    problem, problem.start(lam[:, h]), start_is_solved=not limits.fixed.any()
                )
                objective = problem.objective(solution.point)
                step = StepSolution(
                    solution.point.y, objective, solution.iterations + 1, solution.converged
                )
            steps.append(step)
        return steps

    def _guard(
        self, base: Floats, design: str, bounds: Bounds, departures: Departures | None
    ) -> list[StepSolution]:
        if self.options.solver != "exact":
            raise InputError("The guard has only its exact solver. Leave out `solver`.")
        if design in _UNWEIGHTED:
            residuals = required(self.residuals, "The guard")
            # These have no unit, and the guard's threshold is in standard errors.
            plain = self.covariance(design)
            variance = plain.pooled_deviation(residuals) ** 2 or 1.0
            scaled = replace(plain, diagonal=variance * plain.diagonal)
            projection = Projection(self.hierarchy, scaled)
        else:
            projection = self.projection(design)
        guard, lam = Guard(projection, departures), projection.multipliers(base)
        return [
            guard.solve(base[:, h], bounds.at(h), lam[:, h], h)[0] for h in range(base.shape[1])
        ]

    def _combined(self, base: Floats, name: str, design: str, bounds: Bounds) -> Reconciliation:
        """Mix the `ls` and `lad` forecasts, with a weight for each step."""
        ls, lad = (self.run(base, f"{loss}-{design}", bounds) for loss in ("ls", "lad"))
        horizon = base.shape[1]
        h = np.arange(1, horizon + 1)
        weights = {
            "average": 0.5,
            "oneway": 1 / (h + 1),
            "twoway": (horizon + 1 - h) / (horizon + 1),
        }
        return replace(
            lad,
            forecasts=lad.forecasts + weights[name] * (ls.forecasts - lad.forecasts),
            converged=ls.converged and lad.converged,
            objective=np.nan,
        )

    def _structural(self, base: Floats, method: str, bounds: Bounds) -> Reconciliation:
        """Reconcile bottom-up, top-down or middle-out, then meet the bounds by least squares."""
        summing, options = self.hierarchy.summing_matrix, self.options
        base = np.clip(base, bounds.lower, bounds.upper)
        if method == "bottom-up":
            bottom = base[-summing.shape[1] :]
        else:
            historical = options.proportions == "historical"
            if historical and self.history is None:
                raise InputError('proportions="historical" needs the history. Give it too.')
            if np.all(bounds.lower[-summing.shape[1] :] >= 0):
                base = np.maximum(base, 0)  # a negative share would reverse its children's signs
            level = 0 if method == "top-down" else options.middle
            bottom = split_down(self.hierarchy, base, level, self.history if historical else None)
        forecasts = summing @ bottom
        if bounds.hold_for(forecasts):
            steps = [StepSolution(column, np.nan, iterations=0) for column in forecasts.T]
        else:
            steps = self._least_squares(forecasts, "wlss", bounds)
        return replace(collect(steps, None), objective=np.nan)


class _RescaledReconciler(Reconciler):
    """A reconciler for one step, with each series' errors multiplied by its error scale."""

    def __init__(self, plain: Reconciler, scale: Floats, standard_error: Floats) -> None:
        super().__init__(plain.hierarchy, None, None, plain.options)
        self._plain, self._scale, self._standard_error = plain, scale, standard_error

    @property
    def residuals(self) -> Floats:
        return required(self._plain.residuals, "An error scale") * self._scale[:, None]

    def covariance(self, design: str) -> Covariance:
        W = self._plain.covariance(design)
        if design in _UNWEIGHTED:
            return W
        if design not in self._covariances:
            diagonal = W.diagonal * self._scale**2 + self._standard_error**2
            loadings = W.loadings * self._scale[:, None]
            self._covariances[design] = replace(W, diagonal=diagonal, loadings=loadings)
        return self._covariances[design]
