"""Solve a formula: try methods in turn until one gives a POVM that we can prove optimal."""

from __future__ import annotations

import logging
from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np

from ..exceptions import QSDError
from ._limits import CONSTRAINT_TOLERANCE, GAP_TOLERANCE, SETTLED
from .backends import Backend, backends
from .certificate import lower_bound, proves_infeasible
from .cleanup import Point, cleaned
from .external import UnsuitableSolverError
from .faces import reduce_faces
from .formula import Formula
from .optimum import Optimum
from .program import Candidate, InfeasibleError, Program
from .sectors import Face, space_of

logger = logging.getLogger(__name__)


def optimize(
    formula: Formula,
    spare: int,
    faces: Sequence[Face] | None,
    solver: str | None,
    options: Mapping[str, Any],
) -> Optimum:
    """The optimal POVM within `faces`; `spare` is the outcome that takes what is left over.

    Raises:
        InfeasibleError: No POVM meets the constraints.
        QSDError: The program is too large, or no method found a POVM that meets them.
    """
    unknowns = formula.unknowns
    space = space_of(unknowns.states, unknowns.joint.shape[1], unknowns.effect_basis, faces)
    written = formula.program(space.sectors, spare)
    program = reduce_faces(written, space)
    if any(sum(face.shape[1] for face in s.faces) < s.size for s in program.sectors):
        raise InfeasibleError("the constraints leave some state with no outcome")

    methods, notes = backends(program, solver, options), []
    points: list[Point] = []
    bound, scale = -np.inf, program.scale
    for name, method in methods.items():
        candidate = _attempt(name, method, program, notes)
        if candidate is None:
            continue
        bound = max(bound, lower_bound(program, candidate))
        point = cleaned(program, candidate, bound, partial(formula.assess, written))
        if point is not None and point.violation <= CONSTRAINT_TOLERANCE:
            points.append(point)
        error = min((point.error(bound, scale) for point in points), default=np.inf)
        logger.info("%s by %s: gap and violation within %.1e", formula.name, name, error)
        if error <= SETTLED:
            break
        if proves_infeasible(program, candidate):
            raise InfeasibleError("a dual point proves that the constraints conflict")
    if not points:
        raise QSDError(
            f"no solver found a measurement that meets the constraints of {formula.name} (tried: "
            f"{', '.join(methods)}); they may be barely attainable, or the objective unbounded, "
            "so loosen or rescale them"
        )
    best = min(points, key=lambda point: point.error(bound, scale))
    gap = abs(best.value - bound)
    if not gap <= GAP_TOLERANCE * scale:
        notes.append(
            f"{formula.name} is proven optimal only to within {gap:.1e} (tried: "
            f"{', '.join(methods)}); the measurement is valid and meets the constraints"
        )
    povm = space.povm(best.factors, spare)
    return Optimum(povm, formula.sign * best.value, gap, tuple(notes))


def _attempt(name: str, method: Backend, program: Program, notes: list[str]) -> Candidate | None:
    """What a method returns, or None if it fails."""
    try:
        with np.errstate(all="ignore"):
            candidate = method(program)
    except UnsuitableSolverError as error:
        notes.append(f"{error}, so another solver was used")
        return None
    except (QSDError, MemoryError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # a panic in Clarabel's Rust code is no `Exception`
        logger.info("%s failed: %r", name, error)
        return None
    return candidate if candidate is not None and candidate.finite else None
