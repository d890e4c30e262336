"""Minimum-error discrimination."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from ..quantum_info import StateEnsemble
from ..quantum_info.reduced import ReducedPOVM
from ..solvers.optimum import Optimum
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

    def _optimum(self, ensemble: StateEnsemble) -> Optimum:
        if not self._built_in:  # with other constraints, abstaining may help
            return super()._optimum(ensemble)
        plain = MED(ppt=self.ppt, solver=self.solver, solver_options=self.solver_options)
        optimum = plain._optimum(ensemble)
        support, factors, weights = optimum.povm.support, optimum.povm.factors, optimum.povm.weights
        povm = ReducedPOVM(support, (*factors, factors[0][:, :0]), np.append(weights, 0))
        return replace(optimum, povm=povm)
