"""Read the conic form straight off a small formula that is linear but for 1- and 2-norms.

CVXPY's compiler takes longer over such a formula than Clarabel takes to solve it. Anything that
this reader does not know goes to that compiler.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import cvxpy as cp
import numpy as np
from cvxpy.atoms.affine.add_expr import AddExpression
from cvxpy.atoms.affine.index import index, special_index
from cvxpy.atoms.affine.promote import Promote
from cvxpy.atoms.affine.sum import Sum
from cvxpy.atoms.affine.unary_operators import NegExpression
from cvxpy.atoms.pnorm import Pnorm
from cvxpy.constraints import Equality, Inequality

from .._limits import QUICK_FORM_ENTRIES
from .cones import Cones
from .conic_form import ConicForm
from .matrices import entries_of


class _Unknown(Exception):
    """The formula holds something that is left to CVXPY."""


def quick_form(problem: cp.Problem, variables: Sequence[cp.Variable]) -> ConicForm | None:
    """The conic form of a problem that is known to be DCP, or None."""
    if sum(variable.size for variable in variables) > QUICK_FORM_ENTRIES:
        return None
    reader = _Reader(variables)
    try:
        objective = reader.read(problem.objective.args[0]).ravel()
        for constraint in problem.constraints:
            if type(constraint) not in (Equality, Inequality):
                raise _Unknown
            rows = reader.zero if isinstance(constraint, Equality) else reader.nonneg
            rows.append(-reader.read(constraint.expr).reshape(-1, reader.width))
    except _Unknown:
        return None
    objective = objective[: reader.used] * (-1 if isinstance(problem.objective, cp.Maximize) else 1)
    slack = np.vstack([np.zeros((0, reader.width)), *reader.zero, *reader.nonneg, *reader.soc])
    zero, nonneg = (sum(map(len, rows)) for rows in (reader.zero, reader.nonneg))
    cones = Cones(zero, nonneg, tuple(map(len, reader.soc)))
    matrix = entries_of(-slack[:, 1 : reader.used])
    return ConicForm(objective[1:], objective[0], matrix, slack[:, 0], cones, tuple(reader.starts))


class _Reader:
    """Turns an expression into an array with one more axis: its constant, then its coefficients."""

    def __init__(self, variables: Sequence[cp.Variable]) -> None:
        self.used, self.width = 1, 2 + 2 * sum(variable.size for variable in variables)
        self.starts: list[int] = []
        self._known: dict[int, np.ndarray] = {}
        for variable in variables:
            self.starts.append(self.used - 1)
            fresh = self._fresh(variable.size)
            self._known[variable.id] = fresh.reshape((*variable.shape, -1), order="F")
        self.zero: list[np.ndarray] = []
        self.nonneg: list[np.ndarray] = []
        self.soc: list[np.ndarray] = []

    def _fresh(self, count: int) -> np.ndarray:
        self.used += count
        if self.used > self.width:
            raise _Unknown
        return np.eye(count, self.width, self.used - count)

    def read(self, node: Any) -> np.ndarray:
        kind = type(node)
        if kind is cp.Variable and node.id in self._known:
            return self._known[node.id]
        if node.is_constant():
            return _constant(node) * np.eye(1, self.width)[0]
        if kind is cp.multiply:
            factor, other = node.args if node.args[0].is_constant() else node.args[::-1]
            return _constant(factor) * self.read(other)
        if kind is AddExpression:
            return np.asarray(sum(self.read(term) for term in node.args))
        if kind is NegExpression:
            return -self.read(node.args[0])
        if kind is Sum and (node.axis is None or isinstance(node.axis, int)):
            inner = self.read(node.args[0])
            axes = tuple(range(inner.ndim - 1))
            summed = inner.sum(axis=axes if node.axis is None else axes[node.axis])
            return summed.reshape(*node.shape, self.width)
        if kind in (index, special_index, cp.reshape, Promote):
            # These only pick entries, so running them on the entries' numbers shows which.
            inner = self.read(node.args[0])
            numbers = np.arange(node.args[0].size).reshape(node.args[0].shape)
            picked = np.asarray(node.numeric([numbers])).astype(int).reshape(node.shape)
            return inner.reshape(-1, self.width)[picked]
        if node.size == 1 and (kind is cp.norm1 or (isinstance(node, Pnorm) and node.p == 2)):
            # In a DCP formula a norm can give way to any bound on it.
            inner = self.read(node.args[0]).reshape(-1, self.width)
            bounds = self._fresh(len(inner) if kind is cp.norm1 else 1)
            if kind is cp.norm1:
                self.nonneg += [bounds - inner, bounds + inner]
            else:
                self.soc.append(np.vstack([bounds, inner]))
            return bounds.sum(axis=0).reshape(*node.shape, self.width)
        raise _Unknown


def _constant(node: Any) -> np.ndarray:
    value = np.asarray(node.value) if node.is_constant() else np.array(None)
    if value.dtype.kind not in "biuf" or not np.isfinite(value).all():
        raise _Unknown
    return value.astype(float).reshape(*node.shape, 1)
