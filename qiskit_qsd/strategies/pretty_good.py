"""The pretty good measurement."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from .._limits import AMPLITUDE_DUST
from ..quantum_info import StateEnsemble
from ..quantum_info.reduced import ReducedPOVM, completed, factor_of
from ..solvers.optimum import Optimum
from .base import BaseStrategy
from .terms import success

if TYPE_CHECKING:
    from cvxpy import Expression, Maximize


class PrettyGood(BaseStrategy):
    """The square-root measurement Π_i = ρ^(-1/2) p_i ρ_i ρ^(-1/2), with ρ the average state.

    It is a closed form and optimises nothing, so its `gap` is zero; its `objective` is its success
    probability. That is at least the square of `MED`'s, and equal to it for symmetric kets.

    Example:
        >>> round(PrettyGood().solve(StateEnsemble(["0", "+"])).success_probability, 6)
        0.853553
    """

    def __init__(self) -> None:
        super().__init__()

    def objective(self, joint: Expression, ensemble: StateEnsemble) -> Maximize:
        """The success probability, by which the measurement is judged."""
        import cvxpy as cp

        return cp.Maximize(success(joint))

    def _optimum(self, ensemble: StateEnsemble) -> Optimum:
        states, priors, spare = ensemble._received, ensemble.priors, self._spare(ensemble)
        identity, floors = np.eye(states.support.count), priors * states.floors
        roots = [
            np.hstack([np.sqrt(prior) * factor, np.sqrt(floor * (1 / states.dimension)) * identity])
            for prior, factor, floor in zip(priors, states.factors, floors, strict=True)
        ]
        # ρ^(-1/2) times the roots is their polar factor, which an SVD gives to full precision.
        left, values, right = np.linalg.svd(np.hstack(roots), full_matrices=False)
        kept = values > AMPLITUDE_DUST
        ends = np.cumsum([root.shape[1] for root in roots])[:-1]
        factors = np.split(left[:, kept] @ right[kept], ends, axis=1)
        factors[spare] = np.hstack([factors[spare], left[:, ~kept]])
        weights = floors / floors.sum() if floors.any() else np.eye(len(priors))[spare]
        povm = ReducedPOVM(
            states.support, completed([factor_of(g @ g.conj().T) for g in factors]), weights
        )
        return Optimum(povm, priors @ povm.probabilities(states).diagonal(), 0.0)
