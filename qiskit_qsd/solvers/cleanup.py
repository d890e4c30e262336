"""From a solver's matrices to a POVM of low rank, without dust, complete to rounding."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from .._limits import (
    CLEANUP_COST,
    DUST_LADDER,
    GAP_TOLERANCE,
    PLAIN_DUST,
    SETTLED,
    VIOLATION_WEIGHT,
)
from .program import Candidate, Factors, Program
from .rank_reduction import reduce_ranks
from .repair import repaired

# From `observed` and aux, the objective and the largest violation of a constraint.
Assess = Callable[[np.ndarray, np.ndarray], tuple[float, float]]
# For each sector and outcome, the eigenvalues and eigenvectors of the effect.
Spectra = list[list[tuple[np.ndarray, np.ndarray]]]


@dataclass(frozen=True)
class Point:
    """A complete POVM, with its objective and the largest violation of a constraint."""

    factors: Factors
    aux: np.ndarray
    value: float
    violation: float

    def scale(self, program: Program) -> float:
        """The size of the objective, against which its error is judged."""
        return max(program.scale, abs(self.value))

    def error(self, program: Program, bound: float) -> float:
        """The larger of the weighted violation and the relative distance to a bound."""
        penalty = VIOLATION_WEIGHT * self.violation
        if program.cones.polyhedral:
            # Repair meets linear rows to rounding unless they have no interior. Then any point
            # that does meet them is better, as long as its gap keeps our promise.
            penalty += min(VIOLATION_WEIGHT * penalty, GAP_TOLERANCE - 2 * SETTLED)
        errors = abs(self.value - bound) / self.scale(program), penalty
        return max(errors) if math.isfinite(sum(errors)) else math.inf


def cleaned(program: Program, candidate: Candidate, bound: float, assess: Assess) -> Point | None:
    """The simplest POVM that is as good as the candidate; None if that is no POVM at all."""
    free = CLEANUP_COST / program.scale

    def charge(point: Point, pardon: float) -> float:
        return max(point.error(program, bound) - pardon, 0)

    def options(spectra: Spectra, enough: float) -> list[tuple[float, Point]]:
        """Points of growing rank with their errors, up to the first that is good enough."""
        found: list[tuple[float, Point]] = []
        for factors, dropped in _without_dust(program, spectra):
            factors, aux = repaired(program, factors, candidate)
            point = Point(factors, aux, *assess(program.observe(factors), aux))
            # Plain dust costs ancillas, so it goes at any price that keeps our promises. The points
            # of lower rank are rid of it too, and get the same pardon.
            pardon = SETTLED / 2 / program.scale if 0 < dropped <= PLAIN_DUST else 0
            found = [(min(own, charge(p, pardon)), p) for own, p in [*found, (math.inf, point)]]
            if min(own for own, _ in found) <= enough:
                break
        return found

    found = options(_spectra_of_blocks(program, candidate), free)
    if not found:
        return None
    least = min(error for error, _ in found)
    allowed = least + max(min(least, SETTLED), free)
    best = next(point for error, point in found if error <= allowed)
    for simplify in (_with_whole_complement, reduce_ranks):
        factors = simplify(program, best.factors, best.aux)
        if factors is not None:
            allowed = best.error(program, bound) + free
            simpler = options(_spectra_of_factors(factors), allowed)
            best = next((point for error, point in simpler if error <= allowed), best)
    return best


def _spectra_of_blocks(program: Program, candidate: Candidate) -> Spectra:
    def spectrum(face: np.ndarray, block: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        values, vectors = np.linalg.eigh(block) if len(block) > 1 else (block.real.ravel(), None)
        return values, face if vectors is None else face @ vectors

    pairs = zip(program.sectors, candidate.blocks, strict=True)
    return [list(map(spectrum, sector.faces, blocks)) for sector, blocks in pairs]


def _spectra_of_factors(factors: Factors) -> Spectra:
    parts = [[np.linalg.svd(g, full_matrices=False) for g in own] for own in factors]
    return [[(values**2, vectors) for vectors, values, _ in own] for own in parts]


def _without_dust(program: Program, spectra: Spectra) -> Iterator[tuple[Factors, float]]:
    """The factors at each rung that gives new ranks, and the largest eigenvalue left out."""
    values = np.concatenate([values for own in spectra for values, _ in own])
    previous = None
    for dust in DUST_LADDER:
        factors = [[v[:, w > dust] * np.sqrt(w[w > dust]) for w, v in own] for own in spectra]
        ranks = [sum(factor.shape[1] for factor in own) for own in factors]
        spans = all(rank >= s.size for rank, s in zip(ranks, program.sectors, strict=True))
        if spans and ranks != previous:
            yield factors, values[values <= dust].max(initial=0)
        previous = ranks


def _with_whole_complement(program: Program, factors: Factors, aux: np.ndarray) -> Factors | None:
    """Give all of the complement to the spare outcome, where that is a change and is allowed."""
    if len(factors) == 1 or not program.sectors[1].faces[program.spare].shape[1]:
        return None
    whole = [np.ones((1, int(j == program.spare))) for j in range(len(factors[1]))]
    same = all(a.shape == b.shape for a, b in zip(whole, factors[1], strict=True))
    return None if same else [factors[0], whole]
