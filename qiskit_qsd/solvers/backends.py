"""Which methods to try on a program, and in what order."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np

from ..exceptions import QSDValueError
from ._limits import (
    CLARABEL_ENTRIES,
    FIXED_POINT_STEPS,
    MAX_CONIC_ENTRIES,
    MAX_EQUATIONS,
    MAX_GENERAL_SUPPORT,
    MAX_ITERATED_SUPPORT,
)
from .external import with_clarabel, with_cvxpy
from .hermitian import coordinate_count
from .minimum_error import contenders, is_unconstrained, with_fixed_point
from .program import Candidate, Program
from .rank_one import is_rank_one, with_rank_one
from .structured import equation_count, with_interior_point

Backend = Callable[[Program], Candidate | None]


def backends(
    program: Program, solver: str | None, options: Mapping[str, Any]
) -> dict[str, Backend]:
    """The methods that can take the program, by name: the user's first, then the quickest.

    Raises:
        QSDValueError: The program is too large for all of them, or for the one that was named.
    """
    size, cones = program.sectors[0].size, program.cones
    entries = _clarabel_entries(program)
    quick = entries <= CLARABEL_ENTRIES[0]
    conic = size <= MAX_GENERAL_SUPPORT and _conic_entries(program) <= MAX_CONIC_ENTRIES
    clarabel = conic and entries <= CLARABEL_ENTRIES[1]
    methods: dict[str, Backend] = {}
    if solver is not None or options:
        solver = solver or "CLARABEL"
        if not (clarabel if solver == "CLARABEL" else conic):
            raise _too_large(program, solver, "leave out `solver` and `solver_options`")
        methods[solver] = (
            partial(with_clarabel, options=options)
            if solver == "CLARABEL"
            else partial(with_cvxpy, solver=solver, options=options)
        )
    if is_unconstrained(program) and (size <= MAX_ITERATED_SUPPORT or len(contenders(program)) < 3):
        methods["fixed point"] = partial(with_fixed_point, steps=FIXED_POINT_STEPS[not quick])
    if is_rank_one(program):
        methods["rank one"] = with_rank_one

    general: dict[str, Backend] = {}
    symmetric = not (cones.psd or cones.exp or cones.power)
    if symmetric and size <= MAX_GENERAL_SUPPORT and equation_count(program) <= MAX_EQUATIONS:
        general["interior point"] = with_interior_point
    if clarabel:
        first = {"Clarabel": partial(with_clarabel, options={})}
        general = first | general if quick else general | first
    if conic:
        general["SCS, tightened"] = partial(with_cvxpy, solver="SCS", options={})
    if not methods and not general:
        raise _too_large(program, "the solvers", "use fewer or purer states, or MED or PrettyGood")
    return methods | general


def _clarabel_entries(program: Program) -> int:
    doubling = 1 if program.real else 2
    sizes = [doubling * face.shape[1] for face in program.sectors[0].faces]
    return sum(coordinate_count(size, True) ** 2 for size in [*sizes, *program.cones.psd])


def _conic_entries(program: Program) -> int:
    """A bound on the entries of the standard form."""
    sector, width = program.sectors[0], program.cost.shape[1]
    whole = coordinate_count(sector.size, program.real)
    counts = np.array([coordinate_count(face.shape[1], program.real) for face in sector.faces])
    entries = program.rows[: program.cones.linear + sum(program.cones.soc)].tocoo()
    links = np.unique(entries.row.astype(np.int64) * len(counts) + entries.col // width)
    return (
        counts[links % len(counts)].sum()
        + width * counts.sum()
        + whole * counts[counts < whole].sum()
    )


def _too_large(program: Program, solver: str, way_out: str) -> QSDValueError:
    return QSDValueError(
        f"a program with {len(program.cost)} outcomes and {len(program.rhs)} constraints on a "
        f"support of dimension {program.sectors[0].size} is too large for {solver} (the limit on "
        f"the support is {MAX_GENERAL_SUPPORT} at most, and {MAX_ITERATED_SUPPORT} for MED); {way_out}"
    )
