"""Maximum-confidence discrimination."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from ..quantum_info import StateEnsemble
from ..solvers.confidence import best_confidences
from ..solvers.sectors import Face
from .base import BaseStrategy
from .terms import abstention

if TYPE_CHECKING:
    from cvxpy import Expression, Minimize


class MaxConfidence(BaseStrategy):
    """Give each answer the largest possible P(state i | answer i); then abstain least.

    It equals `UQSD` where that can name every state. A state of prior zero is never named.

    Args:
        solver: See `BaseStrategy`.
        solver_options: See `BaseStrategy`.

    Example:
        >>> joint = MaxConfidence().solve(StateEnsemble(["0", "1"], noise=0.1)).joint
        >>> round(float(joint[0, 0] / joint[:, 0].sum()), 6)
        0.95
    """

    inconclusive = True

    def objective(self, joint: Expression, ensemble: StateEnsemble) -> Minimize:
        """The inconclusive probability, over the effects of maximum confidence."""
        import cvxpy as cp

        return cp.Minimize(abstention(joint))

    def _faces(self, ensemble: StateEnsemble) -> list[Face]:
        _, faces = best_confidences(ensemble._received, ensemble.priors)
        return [*faces, Face(np.eye(ensemble._received.support.count), complement=True)]
