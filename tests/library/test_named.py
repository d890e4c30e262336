import numpy as np
import pytest
from qiskit.quantum_info import Pauli

from qiskit_qsd import QSDError, library


def squared_overlaps(ensemble):
    kets = np.array([state.data for state in ensemble.states])
    return np.abs(kets.conj() @ kets.T) ** 2


TWO_BASES = np.eye(4) + np.kron([[0, 0.5], [0.5, 0]], np.ones((2, 2)))


@pytest.mark.parametrize(
    "ensemble, expected",
    [
        (library.b92(), [[1, 0.5], [0.5, 1]]),
        (library.b92(0.3), [[1, 0.09], [0.09, 1]]),
        (library.bb84(), TWO_BASES),
        (library.sarg04(), TWO_BASES),
        (library.sarg04(("-x", "+z")), [[1, 0.5], [0.5, 1]]),
        (library.trine(), 0.25 + 0.75 * np.eye(3)),
        (library.bell(), np.eye(4)),
    ],
)
def test_overlaps(ensemble, expected):
    np.testing.assert_allclose(squared_overlaps(ensemble), expected, atol=1e-14)


def test_entangled_triple():
    ensemble = library.entangled_triple(priors=[0.5, 0.3, 0.2], noise=0.1)
    np.testing.assert_allclose(ensemble.states[1].data, np.array([0, 2, 0, 1]) / np.sqrt(5))
    assert (ensemble.priors.tolist(), ensemble.noise) == ([0.5, 0.3, 0.2], 0.1)


def test_bell_states_have_their_names():
    ensemble = library.bell()
    parities = {
        label: tuple(round(state.expectation_value(Pauli(name)).real) for name in ("ZZ", "XX"))
        for label, state in zip(ensemble.labels, ensemble.states, strict=True)
    }
    assert parities == {"phi+": (1, 1), "phi-": (1, -1), "psi+": (-1, 1), "psi-": (-1, -1)}


@pytest.mark.parametrize("announced", [("+z", "-z"), ("+z",), "+z", 3])
def test_sarg04_announces_one_state_of_each_basis(announced):
    with pytest.raises(QSDError, match="one state of each basis"):
        library.sarg04(announced)


def test_trine_povm_is_right_two_times_in_three():
    table = [library.trine_povm().probabilities(state) for state in library.trine().states]
    np.testing.assert_allclose(table, (1 + 3 * np.eye(3)) / 6, atol=1e-14)


def test_sic_povm_is_symmetric():
    povm = library.sic_povm()
    products = np.einsum("iab,jba->ij", povm.effects, povm.effects)
    np.testing.assert_allclose(products, (1 + 2 * np.eye(4)) / 12, atol=1e-14)
    assert povm.ranks == (1, 1, 1, 1)
