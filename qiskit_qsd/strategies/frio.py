"""A fixed rate of inconclusive outcomes."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from .._arguments import check_real
from .._limits import MAX_GENERAL_SUPPORT
from ..quantum_info import StateEnsemble
from .base import BaseStrategy
from .terms import abstention, success

if TYPE_CHECKING:
    from cvxpy import Constraint, Expression, Maximize


class FRIO(BaseStrategy):
    """Maximise Σ_i joint[i, i] with the inconclusive outcome at exactly the given rate.

    Args:
        rate: The probability of the inconclusive outcome, from 0 to 1.
        solver: See `BaseStrategy`.
        solver_options: See `BaseStrategy`.

    Raises:
        QSDError: An argument is out of range.

    Example:
        >>> round(FRIO(0.5).solve(StateEnsemble(["0", "+"])).inconclusive_probability, 6)
        0.5
    """

    inconclusive = True
    _largest_support = MAX_GENERAL_SUPPORT
    rate: float

    def __init__(
        self,
        rate: float,
        *,
        solver: str | None = None,
        solver_options: Mapping[str, Any] | None = None,
    ) -> None:
        super().__init__(solver=solver, solver_options=solver_options)
        self._fix(rate=check_real("rate", rate, 0, 1))

    def objective(self, joint: Expression, ensemble: StateEnsemble) -> Maximize:
        """The success probability."""
        import cvxpy as cp

        return cp.Maximize(success(joint))

    def constraints(self, joint: Expression, ensemble: StateEnsemble) -> list[Constraint]:
        """The rate."""
        return [abstention(joint) == self.rate]
