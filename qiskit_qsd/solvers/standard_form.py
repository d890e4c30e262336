"""A program as one sparse conic program, for Clarabel and the solvers behind CVXPY."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import scipy.sparse

from .hermitian import congruence, coordinate_count, pack, realification, unpack
from .matrices import Blocks, entries_of, matrix_of
from .program import Candidate, Program


class StandardForm:
    """Minimise `cost · x` with `rhs − matrix @ x` in `cones`; x is the effects, then aux.

    In each kind of cone the program's rows come first, then completeness or positivity.
    """

    def __init__(self, program: Program) -> None:
        self._program, real, cones = program, program.real, program.cones
        link, equations, scalars, matrices = Blocks(), Blocks(), Blocks(), Blocks()
        self._blocks: list[list[tuple[slice, int]]] = []
        sizes, start = [], 0
        for sector in program.sectors:
            top, whole = equations.height, coordinate_count(sector.size, real)
            self._blocks.append([])
            for outcome, face in enumerate(sector.faces):
                size = face.shape[1]
                count = coordinate_count(size, real)
                self._blocks[-1].append((slice(start, start + count), size))
                probes = pack(sector.on_face(outcome, sector.probes), real)
                link.put(outcome * len(probes), start, entries_of(probes))
                identity = np.arange(count), np.arange(count), np.ones(count)
                lift = identity if count == whole else entries_of(congruence(face, real))
                equations.put(top, start, lift)
                rows, columns, values = identity if real or size < 2 else realification(size)
                target = matrices if size > 1 else scalars
                target.put(target.height, start, (rows, columns, -values))
                sizes += [size if real else 2 * size] * (size > 1)
                start += count
            equations.height = top + whole
        observed = matrix_of(link.entries(), (program.cost.size, start))
        stack = Blocks()
        stack.put(0, 0, entries_of(program.rows @ observed))
        stack.put(0, start, entries_of(program.aux_rows))
        stack.height = count = len(program.rhs)
        parts = equations, scalars, matrices
        for part in parts:
            top = stack.height
            stack.put(top, 0, part.entries())
            stack.height = top + part.height

        ends = cones.zero, cones.linear, count - 3 * (cones.exp + len(cones.power))
        places = np.repeat(ends, [part.height for part in parts])
        order = np.insert(np.arange(count), places, np.arange(count, stack.height))
        self._places = np.argsort(order)
        identities = [pack(np.eye(sector.size), real) for sector in program.sectors]
        zeros = np.zeros(scalars.height + matrices.height)
        self.rhs = np.concatenate([program.rhs, *identities, zeros])[order]
        self.cost = np.concatenate([program.cost.ravel() @ observed, program.aux_cost])
        rows, columns, values = stack.entries()
        shape = len(self.rhs), len(self.cost)
        self.matrix = scipy.sparse.csc_array((values, (self._places[rows], columns)), shape=shape)
        self.cones = replace(
            cones,
            zero=cones.zero + equations.height,
            nonneg=cones.nonneg + scalars.height,
            psd=(*cones.psd, *sizes),
        )

    def candidate(self, primal: np.ndarray, dual: np.ndarray) -> Candidate:
        """Read a solver's vectors back."""
        program, real = self._program, self._program.real
        blocks = [[unpack(primal[part], size, real) for part, size in own] for own in self._blocks]
        aux = primal[len(primal) - len(program.aux_cost) :]
        multipliers, rest = np.split(dual[self._places], [len(program.rhs)])
        duals = []
        for sector in program.sectors:
            own, rest = np.split(rest, [coordinate_count(sector.size, real)])
            duals.append(-unpack(own, sector.size, real))
        return Candidate(blocks, aux, duals, multipliers)
