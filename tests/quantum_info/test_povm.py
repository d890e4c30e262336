import pickle

import numpy as np
import pytest
import qutip
import scipy.sparse
import sympy
from numpy.testing import assert_allclose
from qiskit.quantum_info import DensityMatrix, Operator, SparsePauliOp

from qiskit_qsd import MED, POVM, UQSD, QSDError, StateEnsemble

from .cases import padded, random_density, random_effects, random_ket


@pytest.mark.parametrize("ranks", [(4,), (1, 1, 1, 1), (1, 0, 3), (1, 1, 4), (4, 4, 2)])
def test_effects_ranks_and_probabilities(ranks):
    rng = np.random.default_rng(len(ranks))
    effects, state = random_effects(rng, 4, ranks), random_density(rng, 4, 4)
    povm = POVM(effects)
    assert (povm.ranks, povm.num_qubits) == (ranks, 2)
    assert_allclose(povm.effects, effects, atol=1e-13)
    assert_allclose(povm.probabilities(state), np.einsum("jab,ba->j", effects, state), atol=1e-13)


@pytest.mark.parametrize("weights", [(0, 0, 1), (0.59, 0.41, 0)])
def test_the_support_is_found(weights):
    rng = np.random.default_rng(0)
    basis = np.linalg.qr(random_density(rng, 16, 16))[0][:, :2]
    rest = np.eye(16) - basis @ basis.conj().T
    inside = basis @ random_effects(rng, 2, (1, 1, 1)) @ basis.conj().T
    effects = inside + np.multiply.outer(weights, rest)
    povm = POVM(effects)
    assert povm._reduced.support.count == 2
    assert_allclose(povm.effects, effects, atol=1e-13)


@pytest.mark.parametrize("inconclusive, spare", [(False, 0), (True, 2)])
def test_the_padding_of_a_qutrit(inconclusive, spare):
    rng = np.random.default_rng(1)
    effects, state = random_effects(rng, 3, (1, 2, 1)), random_density(rng, 3, 3)
    povm = POVM(effects, inconclusive=inconclusive)
    expected = np.einsum("jab,ba->j", effects, state)
    assert_allclose(povm.probabilities(state), expected, atol=1e-13)
    assert_allclose(povm.probabilities(padded(state, 4)), expected, atol=1e-13)
    assert povm.probabilities("11")[spare] == 1


@pytest.mark.parametrize("dimension, copies", [(3, 2), (5, 2)])
def test_copies_of_qudits_are_read_in_their_true_dimension(dimension, copies):
    kets = [random_ket(np.random.default_rng(seed), dimension) for seed in range(3)]
    solution = UQSD().solve(StateEnsemble(kets).copies(copies))
    products = [np.kron(ket, ket) for ket in kets]
    table = [solution.povm.probabilities(product) / 3 for product in products]
    assert_allclose(table, solution.joint, atol=1e-12)
    assert_allclose(solution.evaluate(StateEnsemble(products)).joint, solution.joint, atol=1e-12)


@pytest.mark.parametrize(
    "form",
    [
        np.ndarray.tolist,
        Operator,
        DensityMatrix,
        qutip.Qobj,
        sympy.Matrix,
        scipy.sparse.csr_array,
        lambda effect: SparsePauliOp.from_operator(Operator(effect)),
        lambda effect: effect.astype(np.complex64),
    ],
)
def test_forms_of_effects(form):
    effects = random_effects(np.random.default_rng(2), 4, (1, 1, 3))
    povm = POVM(form(effect) for effect in effects)
    assert povm.ranks == (1, 1, 3)
    assert_allclose(povm.effects, effects, atol=1e-6)
    assert_allclose(povm.effects.sum(axis=0), np.eye(4), atol=1e-13)


def test_labels():
    effects = [np.eye(2) / 2] * 2
    assert POVM(effects).labels == ("0", "1")
    assert POVM(effects, labels=["a"], inconclusive=True).labels == ("a", "inconclusive")
    by_label = dict(zip(["a", "inconclusive"], effects, strict=True))
    assert POVM(by_label, inconclusive=True) == POVM(effects, labels=["a"], inconclusive=True)


def test_truncate_drops_small_eigenvalues_and_stays_complete():
    sharp = random_effects(np.random.default_rng(3), 4, (1, 1, 2))
    povm = POVM((1 - 3e-4) * sharp + 1e-4 * np.eye(4), labels=["a", "b", "c"])
    truncated = povm.truncate(1e-3)
    assert (povm.ranks, truncated.ranks, truncated.labels) == ((4, 4, 4), (1, 1, 2), povm.labels)
    assert_allclose(truncated.effects, sharp, atol=1e-12)
    assert_allclose(povm.truncate(0).effects, povm.effects, atol=1e-13)
    with pytest.raises(QSDError, match=r"delta is 1, .* no outcome"):
        povm.truncate(1)


def test_distance_is_the_largest_difference_in_a_probability():
    first, second = (UQSD().solve(StateEnsemble(["000", s])).povm for s in ("0++", "r0+"))
    expected = np.abs(np.linalg.eigvalsh(first.effects - second.effects)).max()
    assert first._reduced.distance(second._reduced) == pytest.approx(expected)


def test_a_wide_povm_gives_probabilities_but_no_effects():
    povm = MED().solve(StateEnsemble(["0" * 100, "0" * 99 + "+"])).povm
    assert povm.probabilities("0" * 100)[0] == pytest.approx((1 + np.sqrt(0.5)) / 2)
    assert sum(povm.ranks) == 2**100
    with pytest.raises(QSDError, match=r"100 qubits .* `probabilities"):
        _ = povm.effects


def test_it_is_a_value():
    effects = random_effects(np.random.default_rng(4), 2, (1, 2))
    povm = POVM(effects)
    assert povm == POVM(effects) == pickle.loads(pickle.dumps(povm)) != POVM(effects[::-1])
    assert repr(povm) == "POVM(['0', '1'], num_qubits=1)"
    with pytest.raises(ValueError, match="read-only"):
        povm.effects[0] = 0
