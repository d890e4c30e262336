"""Minimum-error discrimination."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from ..quantum_info import StateEnsemble
from .ppt import PPTStrategy
from .terms import success

if TYPE_CHECKING:
    from cvxpy import Expression, Maximize


class MED(PPTStrategy):
    """Always answer, and be right as often as possible: maximise Σ_i joint[i, i].

    Args:
        ppt: The qubits on one side of a cut, to allow only effects that are PPT across it.
        solver: See `BaseStrategy`.
        solver_options: See `BaseStrategy`.

    Example:
        >>> round(MED().solve(StateEnsemble(["0", "+"])).success_probability, 6)
        0.853553
    """

    def objective(self, joint: Expression, ensemble: StateEnsemble) -> Maximize:
        """The success probability."""
        import cvxpy as cp

        return cp.Maximize(success(joint))


class MEDPlus(MED):
    """`MED` with an inconclusive outcome. That cannot help, so its effect is returned as zero."""

    inconclusive = True

    def _spare(self, ensemble: StateEnsemble) -> int:
        return int(np.argmax(ensemble.priors))
