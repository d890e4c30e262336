"""A strategy's program on classical data: the best decoder for the counts of a register."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy.special import ndtri

from .._limits import BISECTION_STEPS, MARGIN_MET, MARGIN_ROUNDS, RARE_COUNT, TABLE_DUST
from ..exceptions import QSDError, QSDValueError
from ..quantum_info import StateEnsemble
from ..strategies import MED, BaseStrategy, CrossQSD, MaxConfidence, PrettyGood, WorstCasePosterior
from ..strategies.arguments import per_state
from ..strategies.terms import conclusive, hits
from .estimates import proportion, ratio


@dataclass(frozen=True)
class Tally:
    """How often each state, by row, gave each symbol, by column. Every symbol has been seen.

    A table has a row for each symbol, which is a distribution over the outcomes.
    """

    counts: np.ndarray
    ensemble: StateEnsemble
    strategy: BaseStrategy
    level: float

    @property
    def shots(self) -> int:
        """The shots for each state."""
        return int(self.counts[0].sum())

    @cached_property
    def joint(self) -> np.ndarray:
        """P(state and symbol), with half a count added against picking symbols for their luck.

        Frequent symbols get none where that would rule out the zero errors of UQSD and its kin.
        """
        strategy = self.strategy
        tolerant = isinstance(strategy, CrossQSD) and bounds_of(strategy, self.ensemble).all()
        smoothed = self.counts + ((self.counts.sum(axis=0) < RARE_COUNT) | tolerant) / 2
        return self.ensemble.priors[:, None] * smoothed / smoothed.sum(axis=1, keepdims=True)

    def best_table(self) -> np.ndarray:
        """The strategy's optimum among all ways to map symbols to outcomes.

        Raises:
            QSDError: No table meets the strategy's constraints.
        """
        strategy = self.strategy
        if isinstance(strategy, PrettyGood):
            return self._posteriors
        if isinstance(strategy, MaxConfidence):
            return self._most_confident()
        if isinstance(strategy, WorstCasePosterior):
            return self._best_worst_case(strategy)
        if isinstance(strategy, CrossQSD):
            return self._within_bounds(strategy, bounds_of(strategy, self.ensemble))
        return self._optimum(strategy)

    def answers(self, table: np.ndarray) -> bool:
        """Whether a table is ever conclusive on a state that is sent."""
        return bool((self.joint @ table)[:, : len(self.ensemble)].any())

    def value(self, table: np.ndarray) -> float:
        """How good a table is by the strategy's objective; larger is better."""
        import cvxpy as cp

        from ..solvers.conic_form import CVXPY_LOCK

        joint = self.joint @ table
        if isinstance(self.strategy, MaxConfidence):  # its objective only breaks ties
            return float(joint.trace() / joint[:, :-1].sum())
        with CVXPY_LOCK, np.errstate(invalid="ignore"):
            objective, _ = self.strategy._formula(cp.Constant(joint), self.ensemble)
            value = objective.value if isinstance(objective, cp.Maximize) else -objective.value
        return float(np.nan_to_num(value, nan=-np.inf))

    def attainable(self, strategy: CrossQSD) -> float:
        """The least value to which all tighter bounds must be raised for a table to answer."""
        bounds = bounds_of(strategy, self.ensemble)
        low, high = float(bounds.min()), 1.0
        for _ in range(BISECTION_STEPS):
            middle = (low + high) / 2
            met = self.answers(self._within_bounds(strategy, np.maximum(bounds, middle)))
            low, high = (low, middle) if met else (middle, high)
        return high

    def allowances(self, bounds: np.ndarray, joint: np.ndarray) -> np.ndarray:
        """How far below CrossQSD's `bounds` the errors in `joint` must lie, for shot noise.

        Errors that are so far below on these shots are below on as many fresh ones, all together,
        at the confidence level. The two samples double the binomial variance.
        """
        priors = self.ensemble.priors
        answered = joint[:, : len(joint)]
        # An answer's errors come from other states, whose shots weigh at most the largest prior.
        shares = [
            answered.sum(axis=1) / np.where(priors > 0, priors, 1),
            answered.sum(axis=0) / priors.max(),
        ]
        trials = np.maximum(self.shots * np.array(shares), 1)
        sigmas = ndtri(1 - (1 - self.level) / bounds.size)
        return sigmas * np.sqrt(2 * bounds * (1 - bounds) / trials)

    @property
    def _posteriors(self) -> np.ndarray:
        # A symbol that only a state of prior zero gave says nothing.
        seen = np.where(self.joint.any(axis=0), self.joint, 1)
        return (seen / seen.sum(axis=0)).T

    def _most_confident(self) -> np.ndarray:
        """An answer is given for each symbol that is, within shot noise, the surest sign of it."""
        posteriors, seen = self._posteriors, self.counts.sum(axis=0)[:, None]
        limits = proportion(np.round(posteriors * seen), seen, posteriors, self.level)
        allowed = np.where(posteriors >= limits.low.max(axis=0), posteriors, 0)
        chosen = np.where(allowed.any(axis=1), allowed.argmax(axis=1), len(self.ensemble))
        return np.eye(len(self.ensemble) + 1)[chosen]

    def _within_bounds(self, strategy: CrossQSD, bounds: np.ndarray) -> np.ndarray:
        """Tighten the bounds until the table's errors leave its own allowances, or it is silent."""
        tightened = bounds
        for _ in range(MARGIN_ROUNDS):
            table = self._optimum(with_bounds(strategy, tightened))
            joint = self.joint @ table
            # An answer that is never given has no error to bound.
            allowances = self.allowances(bounds, joint) * (joint.diagonal() > 0)
            if (errors_of(joint) <= bounds - allowances * MARGIN_MET + TABLE_DUST / 10).all():
                return table
            tightened = np.clip(bounds - allowances, 0, tightened)
        return np.eye(len(self.ensemble) + 1)[[-1] * len(table)]

    def _best_worst_case(self, strategy: WorstCasePosterior) -> np.ndarray:
        """The least posterior is not concave, but a floor on it is linear: bisect on that."""
        table, low, high = self._optimum(_PosteriorFloor(strategy, 0)), 0.0, 1.0
        for _ in range(BISECTION_STEPS):
            middle = (low + high) / 2
            try:
                table, low = self._optimum(_PosteriorFloor(strategy, middle)), middle
            except QSDError:
                high = middle
        return table

    def _optimum(self, strategy: BaseStrategy) -> np.ndarray:
        import cvxpy as cp

        from ..solvers.conic_form import CVXPY_LOCK

        with CVXPY_LOCK:
            outcomes = len(self.ensemble) + strategy.inconclusive
            table = cp.Variable((self.counts.shape[1], outcomes), nonneg=True)
            objective, constraints = strategy._formula(self.joint @ table, self.ensemble)
            problem = cp.Problem(objective, [table.sum(axis=1) == 1, *constraints])
            try:
                problem.solve(solver=cp.CLARABEL)
            except (cp.SolverError, cp.DCPError) as error:
                raise QSDError(f"{strategy!r} cannot be solved on the counts: {error}") from error
        if table.value is None:
            raise QSDValueError(
                f"no decoder meets the constraints of {strategy!r} on the measured counts; loosen "
                "them, or use CrossQSD"
            )
        cleaned = np.where(table.value > TABLE_DUST / outcomes, table.value, 0)
        return cleaned / cleaned.sum(axis=1, keepdims=True)


class _PosteriorFloor(BaseStrategy):
    """The most success within another strategy's constraints, with no posterior below a floor."""

    def __init__(self, parent: BaseStrategy, floor: float) -> None:
        super().__init__()
        self._fix(inconclusive=parent.inconclusive)
        self._parent, self._floor = parent, floor

    def objective(self, joint: Any, ensemble: StateEnsemble) -> Any:
        return MED().objective(joint, ensemble)

    def constraints(self, joint: Any, ensemble: StateEnsemble) -> list[Any]:
        floor = hits(joint) >= self._floor * conclusive(joint).sum(axis=0)
        return [floor, *self._parent.constraints(joint, ensemble)]


def bounds_of(strategy: CrossQSD, ensemble: StateEnsemble) -> np.ndarray:
    """The α of each state in one row, and the β in a second."""
    return np.array(
        [per_state(name, getattr(strategy, name), ensemble) for name in ("alpha", "beta")]
    )


def errors_of(joint: np.ndarray) -> np.ndarray:
    """The two rows of error rates that α and β bound; zero where there is no answer to judge."""
    answered = joint[:, : len(joint)]
    totals = np.array([answered.sum(axis=1), answered.sum(axis=0)])
    return np.nan_to_num(ratio(totals - joint.diagonal(), totals))


def with_bounds(strategy: CrossQSD, bounds: np.ndarray) -> CrossQSD:
    """The strategy with the two rows of `bounds` as α and β."""
    alpha, beta = map(tuple, bounds.tolist())
    return strategy._with(alpha=alpha, beta=beta)
