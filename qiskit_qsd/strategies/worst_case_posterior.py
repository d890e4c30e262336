"""The best worst-case posterior probability."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress
from typing import TYPE_CHECKING, Any

import numpy as np

from .._arguments import check_real
from .._limits import (
    GAP_TOLERANCE,
    LEAST_SHARE,
    MAX_GENERAL_SUPPORT,
    POSTERIOR_MARGIN,
    POSTERIOR_STEPS,
    ROUNDING,
)
from ..exceptions import QSDError, QSDValueError
from ..quantum_info import StateEnsemble
from ..solvers.optimum import Optimum
from ..solvers.program import InfeasibleError
from ..solvers.sectors import Face
from .base import BaseStrategy
from .degenerate import confidences
from .terms import abstention, conclusive, hits

if TYPE_CHECKING:
    from cvxpy import Constraint, Expression, Maximize


class WorstCasePosterior(BaseStrategy):
    """Maximise the least P(state i | answer i) over the answers that are given (Kosut et al.).

    The ratio is not concave, so this solves a short series of convex programs. An answer that
    would pull the least posterior down is never given.

    Args:
        rate: The probability of an inconclusive outcome, below 1. By default there is none.
        solver: See `BaseStrategy`.
        solver_options: See `BaseStrategy`.

    Raises:
        QSDError: An argument is out of range.

    Example:
        >>> round(WorstCasePosterior().solve(StateEnsemble(["0", "+"])).objective, 6)
        0.853553
    """

    _largest_support = MAX_GENERAL_SUPPORT
    rate: float | None

    def __init__(
        self,
        rate: float | None = None,
        *,
        solver: str | None = None,
        solver_options: Mapping[str, Any] | None = None,
    ) -> None:
        super().__init__(solver=solver, solver_options=solver_options)
        if rate is not None and (rate := check_real("rate", rate, 0, 1)) == 1:
            raise QSDValueError("rate is 1, which leaves no answer to judge; give a lower one")
        self._fix(rate=rate, inconclusive=rate is not None)

    def objective(self, joint: Expression, ensemble: StateEnsemble) -> Maximize:
        """The least posterior, which is quasiconcave for a `joint` that is known to be positive."""
        import cvxpy as cp

        posteriors = [joint[i, i] / joint[:, i].sum() for i in np.flatnonzero(ensemble.priors)]
        return cp.Maximize(cp.minimum(1, *posteriors))

    def constraints(self, joint: Expression, ensemble: StateEnsemble) -> list[Constraint]:
        """The rate, if there is one."""
        return [] if self.rate is None else [abstention(joint) == self.rate]

    def _optimum(self, ensemble: StateEnsemble) -> Optimum:
        """Dinkelbach's method: ask for a little more than the best yet, until that is refuted."""
        ceilings = confidences(ensemble)
        best, low, high = None, 0.0, ceilings.max()
        level, shares, slow = 0.0, ensemble.priors, 0
        for _ in range(POSTERIOR_STEPS):
            live = ceilings > level
            try:
                found = _Margin(self, level, live, shares)._optimum(ensemble)
            except QSDError as error:
                if best is None:
                    raise
                if not isinstance(error, InfeasibleError):
                    break  # what we have stands, with the gap that is left
                high = level
            else:
                least, answers = _least_posterior(found, ensemble)
                if found.value + found.gap < 0:
                    high = level
                slow = slow + 1 if least - low < (high - low) / 2 else 0
                if least > low:
                    best, low, shares = found, least, answers
            if high - low <= 2 * POSTERIOR_MARGIN:
                break
            # An answer on its way out slows the method down, and bisection gets past that.
            level = (low + high) / 2 if slow > 3 and slow % 2 == 0 else low + POSTERIOR_MARGIN
        assert best is not None
        # What is left of an answer that was on its way out is dust, if the rest do as well alone.
        strong = shares > LEAST_SHARE * shares.max()
        if (np.array(best.povm.ranks[: len(ensemble)]) > 0)[~strong].any():
            with suppress(QSDError):
                found = _Margin(self, low, strong, shares)._optimum(ensemble)
                least, _ = _least_posterior(found, ensemble)
                if least >= min(low, high - GAP_TOLERANCE):
                    best, low = found, least
        gap = abs(high - low)
        notes = [f"WorstCasePosterior is proven optimal only to within {gap:.1e}"]
        return Optimum(best.povm, low, gap, tuple(notes * int(gap > GAP_TOLERANCE)))


def _least_posterior(optimum: Optimum, ensemble: StateEnsemble) -> tuple[float, np.ndarray]:
    """The least posterior of the answers that are given, and the probability of each answer."""
    joint = ensemble.priors[:, None] * optimum.povm.probabilities(ensemble._received)
    answers = joint.sum(axis=0)[: len(ensemble)]
    given = answers > ROUNDING
    return (joint.diagonal()[given] / answers[given]).min(initial=1), answers


class _Margin(BaseStrategy):
    """How far all `live` answers can pass a posterior of `level`, relative to their `shares`."""

    def __init__(
        self, parent: WorstCasePosterior, level: float, live: np.ndarray, shares: np.ndarray
    ) -> None:
        super().__init__()
        self._fix(solver=parent.solver, inconclusive=parent.inconclusive)
        self._options, self._parent = parent._options, parent
        self._level, self._live, self._shares = level, live, shares

    def objective(self, joint: Expression, ensemble: StateEnsemble) -> Maximize:
        import cvxpy as cp

        margins = hits(joint) - self._level * conclusive(joint).sum(axis=0)
        scales = np.maximum(self._shares, LEAST_SHARE * self._shares.max())
        return cp.Maximize(cp.min((margins / scales)[self._live]))

    def constraints(self, joint: Expression, ensemble: StateEnsemble) -> list[Constraint]:
        return self._parent.constraints(joint, ensemble)

    def _spare(self, ensemble: StateEnsemble) -> int:
        return len(ensemble) if self.inconclusive else int(np.argmax(ensemble.priors * self._live))

    def _faces(self, ensemble: StateEnsemble) -> list[Face]:
        size = ensemble._received.support.count
        allowed = [*self._live.tolist(), *[True] * self.inconclusive]
        return [Face(np.eye(size, size * live), live) for live in allowed]
