import numpy as np
import pytest
from qiskit.quantum_info import DensityMatrix, Statevector

from qiskit_qsd import QSDError
from qiskit_qsd.library import b92, code_words, trine


def test_a_word_reads_like_a_qiskit_label():
    ensemble = code_words([[1, 0, 0], [0, 1, 1]], ["0", "r"])
    assert ensemble.labels == ("000", "011", "100", "111")
    for label, state in zip(ensemble.labels, ensemble.states, strict=True):
        assert state == Statevector.from_label(label.replace("1", "r"))


def test_overlaps_of_a_wide_code_follow_the_hamming_distance():
    generator = np.random.default_rng(0).integers(2, size=(3, 100))
    ensemble = code_words(generator, b92(0.98))
    words = np.array([list(label) for label in ensemble.labels])
    kets = np.hstack(ensemble._ideal.factors)
    distances = (words[:, None] != words).sum(axis=2)
    np.testing.assert_allclose(kets.conj().T @ kets, 0.98**distances, atol=1e-12)


def test_ternary_code():
    assert code_words([1, 2], trine()).labels == ("00", "12", "21")


def test_the_noise_of_the_symbols_acts_on_each():
    plus = 0.8 * DensityMatrix.from_label("+").data + 0.1 * np.eye(2)
    zero = np.diag([0.9, 0.1])
    word = code_words([[1, 0]], b92(noise=0.2)).states[1]
    np.testing.assert_allclose(word.data, np.kron(plus, zero), atol=1e-12)


@pytest.mark.parametrize(
    "generator, message",
    [
        ([[1, 1], [1, 1]], "dependent"),
        ([[1, 2]], "entry 2"),
        ([[1, 0.5]], "entry 0.5"),
        ([], "shape"),
        (np.eye(40), r"2\*\*40 words"),
    ],
)
def test_bad_generators(generator, message):
    with pytest.raises(QSDError, match=message):
        code_words(generator)
