"""Coordinates of matrices, and the two ways from a formula to its conic form."""

import cvxpy as cp
import numpy as np
import pytest

from qiskit_qsd import FRIO, MECO, UQSD, CrossQSD, FitQSD, HybridQSD, StateEnsemble
from qiskit_qsd.solvers import conic_form, formula, hermitian
from qiskit_qsd.solvers.matrices import matrix_of
from qiskit_qsd.solvers.quick_form import quick_form
from tests.strategies.cases import gaussian, random_kets


@pytest.mark.parametrize("real", [False, True])
def test_coordinates_keep_traces_and_congruences(real):
    rng = np.random.default_rng(0)
    factors = gaussian(rng, 2, 3, 3).real if real else gaussian(rng, 2, 3, 3)
    first, second = pair = factors + hermitian.dagger(factors)
    packed = hermitian.pack(pair, real)
    assert packed[0] @ packed[1] == pytest.approx(np.trace(first @ second).real)
    np.testing.assert_allclose(hermitian.unpack(packed, 3, real), pair)
    images = hermitian.pack(factors @ first @ hermitian.dagger(factors), real)
    np.testing.assert_allclose(hermitian.congruence(factors[0], real) @ packed[0], images[0])
    np.testing.assert_allclose(hermitian.summed_congruence(factors, real) @ packed[0], sum(images))


def test_realification():
    matrix = np.array([[1, 2 - 3j], [2 + 3j, 4]])
    doubled = np.block([[matrix.real, -matrix.imag], [matrix.imag, matrix.real]])
    mapped = matrix_of(hermitian.realification(2), (10, 4)) @ hermitian.pack(matrix, False)
    np.testing.assert_allclose(mapped, hermitian.pack(doubled, True))


@pytest.mark.parametrize(
    "strategy",
    [
        UQSD(0.3),
        FRIO(0.2),
        CrossQSD([0.02, 0.05, 0.1], 0.04),
        FitQSD(),
        FitQSD(2),
        MECO(),
        HybridQSD(0.6),
    ],
)
def test_the_quick_reader_agrees_with_cvxpys_compiler(strategy, monkeypatch):
    kets = random_kets(np.random.default_rng(4), 3, 8)
    ensemble = StateEnsemble(kets, [0.25, 0.35, 0.4], noise=0 if strategy == UQSD(0.3) else 0.02)
    with monkeypatch.context() as patch:
        patch.setattr(formula, "conic_form", None)
        quick = strategy.solve(ensemble)
    monkeypatch.setattr(formula, "quick_form", lambda *_: None)
    assert strategy.solve(ensemble).objective == pytest.approx(quick.objective, abs=1e-8)


@pytest.mark.parametrize(
    "write",
    [
        lambda x: x[::-1, 1:].sum(axis=1)[0],
        lambda x: (x.sum(axis=0, keepdims=True) * 3 - 1)[0, 2],
        lambda x: cp.reshape(x, (3, 2), order="C")[1, 0] - cp.vec(x, order="F")[3],
        lambda x: (2 - x[x.shape[0] - 1, [0, 2]] + x[0, 0]).sum(),
    ],
)
def test_the_quick_reader_evaluates_as_cvxpy_does(write):
    x = cp.Variable((2, 3), value=np.random.default_rng(0).normal(size=(2, 3)))
    form = quick_form(cp.Problem(cp.Minimize(write(x))), [x])
    assert form.cost @ x.value.ravel(order="F") + form.offset == pytest.approx(write(x).value)


def test_compiled_formulas_are_shared_only_by_equal_ones():
    def compiled(power=3, bound=1.0, column=0, swap=False):
        x, y = cp.Variable((2, 2)), cp.Variable((2, 2))
        problem = cp.Problem(cp.Minimize(cp.pnorm(x[:, column], power)), [x + 2 * y >= bound])
        return conic_form.conic_form(problem, [y, x] if swap else [x, y])

    first = compiled()
    assert compiled() is first
    for change in ({"power": 4}, {"bound": 1 + 1e-15}, {"column": 1}, {"swap": True}):
        assert compiled(**change) is not first
