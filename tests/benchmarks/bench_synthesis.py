"""Two-qubit gates and synthesis times, beside qclib's schemes and Qiskit's `Isometry`.

Run with `python -m tests.benchmarks.bench_synthesis`.
"""

import time

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit.library import Isometry
from qiskit.exceptions import QiskitError

from qiskit_qsd import MED, UQSD, QSDError, QSDMeasurement, StateEnsemble, synthesize
from qiskit_qsd.library import entangled_triple, psk, sic_povm
from tests.synthesis.cases import random_kets, random_povm
from tests.synthesis.simulation import cx_count

# Qiskit's `Isometry` takes minutes beyond this.
PEER_QUBITS = 6


def problems():
    yield "MED, entangled triple", MED().solve(entangled_triple())
    for num_qubits in (2, 3, 4, 5, 6, 10):
        yield f"UQSD, 3 coherent states, {num_qubits} qubits", UQSD().solve(psk(3, num_qubits))
    yield "qubit SIC-POVM", sic_povm()
    yield "random 4-outcome qubit POVM", random_povm(1, [1] * 4, seed=0)
    for num_qubits in (4, 6, 8, 10):
        ensemble = StateEnsemble(random_kets(3, num_qubits, seed=num_qubits))
        yield f"MED, 3 random kets, {num_qubits} qubits", MED().solve(ensemble)


def qiskit_isometry(povm):
    if povm.num_qubits > PEER_QUBITS:
        raise QSDError("too wide")
    rows = []
    for effect, rank in zip(povm.effects, povm.ranks, strict=True):
        values, vectors = np.linalg.eigh(effect)
        rows += list((vectors * np.sqrt(values.clip(0))).conj().T[len(effect) - rank :])
    width = (len(rows) - 1).bit_length()
    circuit = QuantumCircuit(width)
    matrix = np.pad(rows, [(0, 2**width - len(rows)), (0, 0)])
    circuit.append(Isometry(matrix, 0, 0), circuit.qubits)
    return circuit


def cell(build):
    start = time.process_time()
    try:
        count = cx_count(build())
    except QiskitError:
        return "–"
    return f"{count} ({time.process_time() - start:.1f} s)"


def row(source):
    povm = getattr(source, "povm", source)
    ours = [
        lambda: synthesize(source).circuit,
        lambda: synthesize(QSDMeasurement(source, exact_on="ensemble")).circuit,
    ]
    others = [
        lambda m=m: synthesize(source, m).circuit for m in ("compress", "csd", "ccd", "knill")
    ]
    return [cell(build) for build in (*ours, *others, lambda: qiskit_isometry(povm))]


def main():
    cell(lambda: synthesize(sic_povm(), "knill").circuit)  # imports are not part of the times
    header = ["problem", "all", "ensemble", "compress", "csd", "ccd", "knill", "Isometry"]
    print("| " + " | ".join(header) + " |\n" + "|---" * len(header) + "|")
    for name, source in problems():
        print("| " + " | ".join([name, *row(source)]) + " |", flush=True)


if __name__ == "__main__":
    main()
