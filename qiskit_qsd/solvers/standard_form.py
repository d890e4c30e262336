"""A program as one sparse conic program, for Clarabel and the solvers behind CVXPY."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
import scipy.sparse

from .hermitian import congruence, coordinate_count, pack, realification, unpack
from .program import Candidate, Program


class StandardForm:
    """Minimise `cost · x` with `rhs − matrix @ x` in `cones`; x is the effects, then aux.

    In each kind of cone the program's rows come first, then completeness or positivity.
    """

    def __init__(self, program: Program) -> None:
        self._program, real = program, program.real
        cones, probes = program.cones, program.cost.shape[1]
        link, equations, scalars, matrices = _Rows(), _Rows(), _Rows(), _Rows()
        self._blocks: list[list[tuple[slice, int]]] = []
        sizes, start = [], 0
        for sector in program.sectors:
            top = equations.height
            self._blocks.append([])
            for outcome, face in enumerate(sector.faces):
                size = face.shape[1]
                count = coordinate_count(size, real)
                self._blocks[-1].append((slice(start, start + count), size))
                if not size:
                    continue
                link.put(
                    outcome * probes, start, pack(sector.on_face(outcome, sector.probes), real)
                )
                identity = scipy.sparse.eye_array(count, format="coo")
                equations.put(
                    top, start, identity if size == sector.size else congruence(face, real)
                )
                target = scalars if size == 1 else matrices
                positive = identity if real or size == 1 else realification(size).tocoo()
                target.put(target.height, start, positive, -1)
                sizes += [size if real else 2 * size] * (size > 1)
                start += count
            equations.height = top + coordinate_count(sector.size, real)
        link.height = program.cost.size
        observed = link.matrix(start)
        own = _Rows()
        own.put(0, 0, (program.rows @ observed).tocoo())
        own.put(0, start, program.aux_rows.tocoo())
        for part in (equations, scalars, matrices):
            own.extend(part)

        count, psd_end = len(program.rhs), len(program.rhs) - 3 * (cones.exp + len(cones.power))
        places = np.repeat(
            [cones.zero, cones.linear, psd_end], [equations.height, scalars.height, matrices.height]
        )
        self._order = np.insert(np.arange(count), places, np.arange(count, own.height))
        identities = [pack(np.eye(sector.size), real) for sector in program.sectors]
        rhs = np.concatenate([program.rhs, *identities, np.zeros(scalars.height + matrices.height)])
        self.matrix = own.matrix(start + len(program.aux_cost))[self._order].tocsc()
        self.rhs = rhs[self._order]
        self.cost = np.concatenate([program.cost.ravel() @ observed, program.aux_cost])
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
        multipliers, rest = np.split(dual[np.argsort(self._order)], [len(program.rhs)])
        duals = []
        for sector in program.sectors:
            own, rest = np.split(rest, [coordinate_count(sector.size, real)])
            duals.append(-unpack(own, sector.size, real))
        return Candidate(blocks, aux, duals, multipliers)


class _Rows:
    """A sparse matrix that is put together from blocks."""

    def __init__(self) -> None:
        self.height = 0
        self._entries = [(np.zeros(0), np.zeros(0, dtype=int), np.zeros(0, dtype=int))]

    def put(self, top: int, left: int, block: Any, sign: int = 1) -> None:
        if isinstance(block, np.ndarray):
            rows, columns = np.nonzero(block)
            values = block[rows, columns]
        else:
            values, rows, columns = block.data, block.row, block.col
        self._entries.append((sign * values, rows + top, columns + left))
        self.height = max(self.height, top + block.shape[0])

    def extend(self, below: _Rows) -> None:
        self._entries += [(v, rows + self.height, columns) for v, rows, columns in below._entries]
        self.height += below.height

    def matrix(self, width: int) -> Any:
        values, rows, columns = (np.concatenate(part) for part in zip(*self._entries, strict=True))
        return scipy.sparse.csr_array((values, (rows, columns)), shape=(self.height, width))
