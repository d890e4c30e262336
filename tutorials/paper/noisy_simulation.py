"""UQSD of six-qubit coherent states, with depolarizing noise on every two-qubit gate."""

from itertools import count

import numpy as np
from qiskit import QuantumCircuit
from qiskit_aer import AerSimulator
from qiskit_aer.noise import NoiseModel, depolarizing_error

from qiskit_qsd.library import psk

from .circuits import unambiguous
from .report import panels

LEVELS = [1e-6, 1e-5, 1e-4, 1e-3, 1e-2, 1e-1]
SHOTS = 1024


def rates(synthesis, level, seed):
    """The sampled success and error rates. The states are prepared without noise."""
    noise = NoiseModel()
    noise.add_all_qubit_quantum_error(depolarizing_error(level, 2), "cx")
    simulator = AerSimulator(method="density_matrix", noise_model=noise, seed_simulator=seed)
    circuits = []
    for state in psk(3, 6).states:
        circuit = QuantumCircuit(synthesis.circuit.num_qubits, synthesis.decoder.num_bits)
        circuit.set_density_matrix(np.pad(state.data, (0, 2**circuit.num_qubits - state.dim)))
        circuits.append(circuit.compose(synthesis.circuit))
    decode = synthesis.decoder.probabilities
    confusion = np.array(
        [
            sum(shots * decode(int(bits, 2)) for bits, shots in counts.items()) / SHOTS
            for counts in simulator.run(circuits, shots=SHOTS).result().get_counts()
        ]
    )
    success = np.trace(confusion) / 3
    return success, confusion[:, :3].sum() / 3 - success


def section(report):
    circuits = {
        "dense": unambiguous(6, method="ccd"),
        "ours": unambiguous(6, method="auto"),
        "ours, ensemble": unambiguous(6, method="auto", exact_on="ensemble"),
    }
    figure, axes = panels(2)
    rows, seeds = [], count(0, 10_000)
    for name, synthesis in circuits.items():
        label = f"{name} ({synthesis.num_two_qubit_gates} CX)"
        curves = np.array([rates(synthesis, level, next(seeds)) for level in LEVELS])
        for ax, curve, rate in zip(axes, curves.T, ("success", "error"), strict=True):
            ax.semilogx(LEVELS, curve, "o-", label=label)
            ax.set(xlabel="noise on each two-qubit gate", ylabel=f"{rate} probability")
        rows.append([label, *(f"{success:.3f} / {error:.3f}" for success, error in curves)])
    axes[0].legend(fontsize="small")
    report.text(f"""
        ## The noisy six-qubit simulation

        UQSD on Aer, with {SHOTS} shots a state. Without noise, success is
        {circuits["ours"].success_probability:.3f} and error 0; shot noise is about 0.01.""")
    report.picture("noisy_simulation", figure, "Success and error over gate noise")
    report.table(["success / error at λ", *(f"{level:g}" for level in LEVELS)], rows)
    report.text("""
        The paper gives a picture without numbers, and says that success holds up to λ = 1e-3. Our
        dense circuit fails ten times sooner, as expected: a circuit of g gates runs without a fault
        with probability (1 − λ)^g. We cannot reproduce that threshold with a circuit of the size in
        the paper's table. The short circuits hold up to about 1e-2.""")
