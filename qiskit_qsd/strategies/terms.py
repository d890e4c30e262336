"""The quantities that formulas are made of, as CVXPY expressions in `joint`."""

from __future__ import annotations

import inspect
from typing import TYPE_CHECKING, Any, cast

import numpy as np

from .._limits import NORM_DENOMINATOR
from ..quantum_info import StateEnsemble

if TYPE_CHECKING:
    from cvxpy import Expression

# These take a few second-order cones, which solve more accurately than a power cone.
_SHORT_FRACTIONS = {np.inf, *(a / b for a in range(1, 9) for b in range(1, a + 1))}


def conclusive(joint: Expression) -> Expression:
    """The square part of `joint`."""
    return joint[:, : joint.shape[0]]


def hits(joint: Expression) -> Expression:
    """For each i, the probability that state i is sent and outcome i is seen."""
    states = np.arange(joint.shape[0])
    return joint[states, states]


def misses(joint: Expression) -> Expression:
    """The square part of `joint` with zeros on its diagonal."""
    import cvxpy as cp

    return cp.multiply(1 - np.eye(joint.shape[0]), conclusive(joint))


def success(joint: Expression) -> Expression:
    """The probability of naming the state that was sent."""
    return hits(joint).sum()


def abstention(joint: Expression) -> Expression:
    """The probability of the inconclusive outcome."""
    return joint[:, -1].sum()


def detection(joint: Expression, ensemble: StateEnsemble) -> Expression:
    """For each i, the probability of outcome i given state i."""
    import cvxpy as cp

    from ..solvers.unknowns import Unknowns

    if (unknowns := Unknowns.behind(joint)) is not None:
        return hits(unknowns.conditional())
    # Counts say nothing of a state that is never sent, so it is taken to be always detected.
    sent = ensemble.priors > 0
    return cp.multiply(sent / np.where(sent, ensemble.priors, 1), hits(joint)) + (1 - sent)


def distance(joint: Expression, reference: np.ndarray, norm: float) -> Expression:
    """The ℓ-norm of the entries of `joint − reference`."""
    import cvxpy as cp

    return cp.pnorm(cp.vec(joint - reference, order="F"), p=cast(Any, norm), **_exactly(norm))


def penalty(joint: Expression, reference: np.ndarray, norm: float, weight: float) -> Expression:
    """The weighted sum of the ℓ-th powers of the entries of `joint − reference`."""
    import cvxpy as cp

    if norm == 1:
        return weight * distance(joint, reference, 1)
    # With the weight inside the power, the solver sees numbers of the penalty's own size.
    return cp.power(weight ** (1 / norm) * distance(joint, reference, norm), norm, **_exactly(norm))


def _exactly(exponent: float) -> dict[str, Any]:
    """CVXPY's arguments for an exponent, which by default it rounds to a short fraction."""
    import cvxpy as cp

    if exponent in _SHORT_FRACTIONS:
        return {}
    has_power_cones = "approx" in inspect.signature(cp.pnorm).parameters
    return {"approx": False} if has_power_cones else {"max_denom": NORM_DENOMINATOR}
