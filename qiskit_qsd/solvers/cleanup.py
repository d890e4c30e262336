"""From a solver's matrices to a POVM of low rank, without dust, complete to rounding."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ._limits import CLEANUP_COST, DUST_LADDER, SETTLED
from .program import Candidate, Factors, Program
from .rank_reduction import reduce_ranks
from .repair import repaired

# From `observed` and aux, the objective and the largest violation of a constraint.
Assess = Callable[[np.ndarray, np.ndarray], tuple[float, float]]


@dataclass(frozen=True)
class Point:
    """A complete POVM, with its objective and the largest violation of a constraint."""

    factors: Factors
    value: float
    violation: float

    def error(self, bound: float, scale: float) -> float:
        """The larger of the violation and the distance to a bound, relative to `scale`."""
        errors = np.array([abs(self.value - bound) / scale, self.violation])
        return float(np.nan_to_num(errors, nan=np.inf).max())


def cleaned(program: Program, candidate: Candidate, bound: float, assess: Assess) -> Point | None:
    """The simplest POVM that is as good as the candidate; None if that is no POVM at all."""

    def point(factors: Factors) -> Point:
        factors = repaired(program, factors, candidate)
        return Point(factors, *assess(program.observe(factors), candidate.aux))

    def error(point: Point) -> float:
        return point.error(bound, program.scale)

    tried: list[Point] = []
    for factors in _without_dust(program, candidate):
        tried.append(point(factors))
        if error(tried[-1]) <= CLEANUP_COST:
            break
    if not tried:
        return None
    least = min(map(error, tried))
    # Dust costs ancillas, so its removal may cost as much again as the solver's own error.
    allowed = least + max(min(least, SETTLED), CLEANUP_COST)
    best = next(option for option in tried if error(option) <= allowed)
    for simplify in (_with_whole_complement, reduce_ranks):
        factors = simplify(program, best.factors, candidate.aux)
        if factors is not None and error(simpler := point(factors)) <= allowed + CLEANUP_COST:
            best = simpler
    return best


def _without_dust(program: Program, candidate: Candidate) -> list[Factors]:
    """The factors at each rung of the ladder that gives new ranks, the lowest ranks first."""
    spectra = [[np.linalg.eigh(block) for block in own] for own in candidate.blocks]
    options: dict[tuple[int, ...], Factors] = {}
    for dust in DUST_LADDER:
        ranks = [[int((values > dust).sum()) for values, _ in own] for own in spectra]
        key = tuple(rank for own in ranks for rank in own)
        spans = all(sum(own) >= s.size for own, s in zip(ranks, program.sectors, strict=True))
        if spans and key not in options:
            options[key] = [
                [
                    face @ vectors[:, values > dust] * np.sqrt(values[values > dust])
                    for face, (values, vectors) in zip(sector.faces, own, strict=True)
                ]
                for sector, own in zip(program.sectors, spectra, strict=True)
            ]
    return list(options.values())


def _with_whole_complement(program: Program, factors: Factors, aux: np.ndarray) -> Factors | None:
    """Give all of the complement to the spare outcome, where that is a change and is allowed."""
    if len(factors) == 1 or not program.sectors[1].faces[program.spare].shape[1]:
        return None
    whole = [np.ones((1, int(j == program.spare))) for j in range(len(factors[1]))]
    same = all(a.shape == b.shape for a, b in zip(whole, factors[1], strict=True))
    return None if same else [factors[0], whole]
