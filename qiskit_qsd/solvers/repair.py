"""Make factors complete, and put them exactly on the constraints that bind."""

from __future__ import annotations

import numpy as np

from ..quantum_info.reduced import completed
from ._limits import FREE_MOVE, MAX_JACOBIAN_ENTRIES, ROUNDING
from .hermitian import dagger
from .program import Candidate, Factors, Program


def repaired(program: Program, factors: Factors, candidate: Candidate) -> Factors:
    """Nearby factors of the same ranks, by Gauss–Newton steps along the complete POVMs."""
    factors = _completed(program, factors)
    direct = program.direct
    if not direct.any():
        return factors
    slack = program.slack(program.observe(factors), candidate.aux)
    equation = np.arange(len(slack)) < program.cones.zero
    binding = direct & (equation | (slack < np.minimum(candidate.multipliers, FREE_MOVE)))
    entries = sum(factor.size for own in factors for factor in own)
    for _ in range(6):
        binding |= direct & (slack < 0)
        error = np.abs(slack[binding]).max(initial=0)
        if error <= ROUNDING / 10 or binding.sum() * entries > MAX_JACOBIAN_ENTRIES:
            break
        moved = _completed(program, _step(program, factors, binding, slack[binding]))
        slack = program.slack(program.observe(moved), candidate.aux)
        if not np.abs(slack[binding]).max() < error:
            break
        factors = moved
    return factors


def _completed(program: Program, factors: Factors) -> Factors:
    """Complete factors. They leave their faces by what was missing, in amplitude."""
    result = []
    for sector, own in zip(program.sectors, factors, strict=True):
        if sum(factor.shape[1] > 0 for factor in own) == 1:
            result.append([np.eye(sector.size, min(g.shape[1], 1) * sector.size) for g in own])
        else:
            result.append(list(completed(own)))
    return result


def _step(program: Program, factors: Factors, binding: np.ndarray, slack: np.ndarray) -> Factors:
    """The shortest move, tangent to completeness, that takes up the slack of the binding rows."""
    weights = program.rows[np.flatnonzero(binding)].toarray().reshape(-1, *program.cost.shape)
    stacks, tangents = [np.hstack(own) for own in factors], []
    for sector, own, stack in zip(program.sectors, factors, stacks, strict=True):
        parts = [np.tensordot(weights[:, j], sector.probes @ g, 1) for j, g in enumerate(own)]
        gradients = np.concatenate(parts, axis=2)
        normal = gradients @ dagger(stack)
        tangents.append(2 * gradients - (normal + dagger(normal)) @ stack)
    flat = np.hstack([tangent.reshape(len(slack), -1) for tangent in tangents])
    amounts = np.linalg.lstsq((flat @ dagger(flat)).real, slack, rcond=FREE_MOVE**2)[0]
    result = []
    for own, stack, tangent in zip(factors, stacks, tangents, strict=True):
        ends = np.cumsum([factor.shape[1] for factor in own])[:-1]
        result.append(np.split(stack + np.tensordot(amounts, tangent, 1), ends, axis=1))
    return result
