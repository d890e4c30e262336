"""Programs with a linear objective and no constraint: maximise Σ_j Tr(R_j Π_j).

Two outcomes have Helstrom's closed form. For more, we iterate G_j ← R_j G_j on the factors and
restore completeness (Ježek, Řeháček and Fiurášek), with Nesterov's momentum. The iteration starts
from the pretty good measurement, which is already optimal for symmetric kets.
"""

from __future__ import annotations

import logging

import numpy as np

from ._limits import ITERATION_TOLERANCE, ROUNDING, SOLVER_TOLERANCE
from .hermitian import dagger
from .program import Candidate, Program

logger = logging.getLogger(__name__)


def is_unconstrained(program: Program) -> bool:
    """Whether the objective is linear, and each outcome is either free or never given."""
    sizes = [{face.shape[1] for face in sector.faces} - {0} for sector in program.sectors]
    free = sizes == [{sector.size} for sector in program.sectors]
    return free and not len(program.aux_cost) and not len(program.rhs)


def contenders(program: Program, index: int = 0) -> list[int]:
    """The outcomes that can have a part in a sector, the spare one first."""
    faces = program.sectors[index].faces
    live = [j for j, face in enumerate(faces) if face.shape[1]]
    live.sort(key=lambda j: j != program.spare)
    # Probes are positive, so an outcome that costs no less than another on each is not needed.
    kept: list[int] = []
    for j in live:
        if not (program.cost[kept] <= program.cost[j]).all(axis=1).any():
            kept = [i for i in kept if not (program.cost[j] <= program.cost[i]).all()] + [j]
    return kept


def with_fixed_point(program: Program, steps: int) -> Candidate:
    """Solve such a program in closed form, or in at most `steps` steps."""
    blocks, duals = [], []
    for index, sector in enumerate(program.sectors):
        live = contenders(program, index)
        rewards = -sector.combine(program.cost[live])
        if len(live) == 1 or sector.size == 1:
            values = rewards[:, 0, 0].real
            best = np.argmax(values >= values.max() - ROUNDING * np.abs(values).max())
            factors = [np.eye(sector.size, sector.size * (j == best)) for j in range(len(live))]
        elif len(live) == 2:
            values, vectors = np.linalg.eigh(rewards[0] - rewards[1])
            factors = [vectors[:, values >= -ROUNDING], vectors[:, values < -ROUNDING]]
        else:
            factors = _iterated(rewards, steps)
        own = [np.zeros((face.shape[1],) * 2) for face in sector.faces]
        for outcome, factor in zip(live, factors, strict=True):
            own[outcome] = factor @ dagger(factor)
        dual = np.hstack([*map(np.matmul, rewards, factors)]) @ dagger(np.hstack(factors))
        blocks.append(own)
        duals.append(-(dual + dagger(dual)) / 2)
    return Candidate(blocks, np.zeros(0), duals, np.zeros(0))


def _iterated(rewards: np.ndarray, steps: int) -> list[np.ndarray]:
    size = rewards.shape[1]
    values, vectors = np.linalg.eigh(rewards)
    # A shift that is common to all outcomes changes no optimum; the least one converges fastest.
    rewards, values = rewards - values.min() * np.eye(size), values - values.min()
    kept = values > ROUNDING * values.max()
    if kept.sum() < size:
        kept[0] = True
    roots = [(v * np.sqrt(w))[:, own] for v, w, own in zip(vectors, values, kept, strict=True)]
    # Each step is dear on a large support, so there the iteration stops a little sooner.
    tolerance = min(ITERATION_TOLERANCE * max(size / 8, 1) ** 4, SOLVER_TOLERANCE)
    widths, stack = kept.sum(axis=1), _polar(np.hstack(roots), tolerance)
    pull = last_pull = _rewarded(rewards, stack, widths)
    run = 0
    for step in range(1, steps):
        # At an optimum R_j G_j = Z G_j, with Z Hermitian.
        dual = pull @ dagger(stack)
        gradient = pull - (dual + dagger(dual)) / 2 @ stack
        if np.linalg.norm(gradient) <= tolerance:
            logger.debug("fixed point after %d steps", step)
            break
        moved = _polar(pull + run / (run + 3) * (pull - last_pull), tolerance)
        # Momentum starts afresh whenever it leads downhill.
        run = run + 1 if np.vdot(gradient, moved - stack).real > 0 else 0
        if step % 8 == 0 and widths.sum() > 1.2 * size and widths.max() > 2:
            widths, moved, pull = _pruned(widths, moved, pull)
        stack, last_pull, pull = moved, pull, _rewarded(rewards, moved, widths)
    return _parts(stack, widths)


def _parts(stack: np.ndarray, widths: np.ndarray) -> list[np.ndarray]:
    return np.split(stack, np.cumsum(widths)[:-1], axis=1)


def _rewarded(rewards: np.ndarray, stack: np.ndarray, widths: np.ndarray) -> np.ndarray:
    pairs = zip(rewards, _parts(stack, widths), strict=True)
    return np.hstack([reward @ part for reward, part in pairs])


def _pruned(
    widths: np.ndarray, stack: np.ndarray, other: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Drop the directions that have died out, from the factors and from `other` alike."""
    spectra = [np.linalg.eigh(dagger(part) @ part) for part in _parts(stack, widths)]
    alive = [vectors[:, values > ROUNDING] for values, vectors in spectra]
    stack, other = (
        np.hstack([part @ kept for part, kept in zip(_parts(whole, widths), alive, strict=True)])
        for whole in (stack, other)
    )
    return np.array([kept.shape[1] for kept in alive]), stack, other


def _polar(stack: np.ndarray, tolerance: float) -> np.ndarray:
    """The nearest matrix with orthonormal rows; by the Gram matrix if that keeps enough digits."""
    values, vectors = np.linalg.eigh(stack @ dagger(stack))
    if values[0] * tolerance > ROUNDING / 10 * values[-1]:
        return (vectors / np.sqrt(values)) @ dagger(vectors) @ stack
    left, _, right = np.linalg.svd(stack, full_matrices=False)
    return left @ right
