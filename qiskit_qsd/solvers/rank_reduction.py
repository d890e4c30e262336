"""Move along the optimal face to an extreme point, where ranks are low.

Replacing each effect G G† by G (I + tΔ) G† keeps the POVM optimal if Σ G Δ G† = 0 and if the
objective and the binding rows do not notice. The longest such move takes away a rank, or makes
one more row bind, and is repeated until there is none.
"""

from __future__ import annotations

import numpy as np

from ._limits import FREE_MOVE, MAX_JACOBIAN_ENTRIES, RANK_REDUCTION_WORK, SETTLED
from .hermitian import congruence, coordinate_count, dagger, pack, unpack
from .program import Factors, Program


def reduce_ranks(program: Program, factors: Factors, aux: np.ndarray) -> Factors | None:
    """Factors of lower total rank with the same objective; None if none are found."""
    ranks, work = _total_rank(factors), 0.0
    least = sum(sector.size for sector in program.sectors)
    loose = program.direct & (np.arange(len(program.rhs)) >= program.cones.zero)
    height = sum(coordinate_count(sector.size, program.real) for sector in program.sectors)
    while _total_rank(factors) > least:
        width = sum(coordinate_count(g.shape[1], program.real) for own in factors for g in own)
        shorter, longer = sorted((height + len(loose), width))
        work += (longer + 10 * shorter + 1e4) * shorter**2 + 1e6
        if work > RANK_REDUCTION_WORK or longer * width > MAX_JACOBIAN_ENTRIES * 4:
            break
        slack = program.slack(program.observe(factors), aux)
        loose &= slack > SETTLED
        completeness, observed = _response(program, factors)
        rows = program.rows @ observed
        cost = program.cost.ravel() @ observed / program.scale
        move = _free_move(np.vstack([completeness, cost, rows[~loose]]), _wish(program, factors))
        if move is None:
            break
        factors = _moved(program, factors, move, (rows[loose] @ move / slack[loose]).max(initial=0))
    return factors if _total_rank(factors) < ranks else None


def _total_rank(factors: Factors) -> int:
    return sum(factor.shape[1] for own in factors for factor in own)


def _response(program: Program, factors: Factors) -> tuple[np.ndarray, np.ndarray]:
    """How Σ Π and `observed` answer to the coordinates of all the Δ."""
    real = program.real
    heights = [coordinate_count(sector.size, real) for sector in program.sectors]
    width = sum(coordinate_count(g.shape[1], real) for own in factors for g in own)
    completeness, observed = np.zeros((sum(heights), width)), np.zeros((*program.cost.shape, width))
    top = left = 0
    for sector, own, height in zip(program.sectors, factors, heights, strict=True):
        for outcome, factor in enumerate(own):
            columns = slice(left, left := left + coordinate_count(factor.shape[1], real))
            completeness[top : top + height, columns] = congruence(factor, real)
            observed[outcome, :, columns] = pack(dagger(factor) @ sector.probes @ factor, real)
        top += height
    return completeness, observed.reshape(-1, width)


def _wish(program: Program, factors: Factors) -> np.ndarray:
    """The move that we would like: towards the spare outcome, then the early ones.

    The slope along each diagonal breaks ties, which a symmetric optimum has everywhere.
    """
    parts = []
    for own in factors:
        for outcome, factor in enumerate(own):
            liking = 1 if outcome == program.spare else -np.sqrt((outcome + 1) / len(own))
            slope = 1e-2 * np.sqrt(np.arange(factor.shape[1]) + outcome + 2)
            parts.append(pack(dagger(factor) @ factor * liking + np.diag(slope), program.real))
    return np.concatenate(parts)


def _free_move(matrix: np.ndarray, wish: np.ndarray) -> np.ndarray | None:
    """The unit vector nearest to `wish` that the matrix sends to zero, if there is one."""
    if len(matrix) < matrix.shape[1]:
        values, vectors = np.linalg.eigh(matrix @ matrix.T)
        vectors, values = vectors[:, values > FREE_MOVE**2], values[values > FREE_MOVE**2]
        move = wish
        for _ in range(3):  # the squared matrix loses digits, and repeating regains them
            move = move - (vectors @ (matrix @ move @ vectors / values)) @ matrix
    else:
        values, vectors = np.linalg.eigh(matrix.T @ matrix)
        null = vectors[:, values <= FREE_MOVE**2]
        move = null @ (wish @ null)
    length = np.linalg.norm(move)
    return move / length if length > FREE_MOVE else None


def _moved(program: Program, factors: Factors, move: np.ndarray, decay: float) -> Factors:
    """Go along `move` until an eigenvalue vanishes, or a slack that shrinks at rate `decay`."""
    spectra = []
    for factor in (factor for own in factors for factor in own):
        own, move = np.split(move, [coordinate_count(factor.shape[1], program.real)])
        spectra.append(np.linalg.eigh(unpack(own, factor.shape[1], program.real)))
    decay = max(decay, FREE_MOVE, *(-values.min(initial=0) for values, _ in spectra))
    remaining = iter(spectra)

    def scaled(factor: np.ndarray) -> np.ndarray:
        values, vectors = next(remaining)
        weights = 1 + values / decay
        kept = weights > SETTLED
        return factor @ vectors[:, kept] * np.sqrt(weights[kept])

    return [[scaled(factor) for factor in own] for own in factors]
