"""What the measurements do under the noise of simulated IBM backends.

Run as `python -m tests.benchmarks.bench_hardware [section ...]`. Every figure that judges a design
comes from fresh shots on Aer's model of the whole backend, which the design never saw.
"""

import sys
import time
from functools import cache

import numpy as np
from qiskit import QuantumCircuit, transpile
from qiskit.primitives import BitArray, DataBin, PrimitiveResult, SamplerPubResult
from qiskit_aer.primitives import SamplerV2
from qiskit_ibm_runtime.fake_provider import FakeSherbrooke, FakeTorino

from qiskit_qsd import (
    MED,
    UQSD,
    CrossQSD,
    QSDMeasurement,
    StateEnsemble,
    decode,
    design_for_backend,
    run_experiment,
)
from qiskit_qsd.library import entangled_triple, psk

BACKENDS = (FakeTorino, FakeSherbrooke)
SHOTS = 20_000


@cache
def device(kind):
    backend = kind()
    return backend, SamplerV2.from_backend(backend, seed=11)


def table(*header):
    print(f"\n| {' | '.join(header)} |\n|{'---|' * len(header)}")


def row(*cells):
    print(f"| {' | '.join(map(str, cells))} |", flush=True)


def gates(circuit):
    return sum(len(item.qubits) == 2 and item.name != "barrier" for item in circuit.data)


def interval(estimate):
    return f"{estimate.value:.3f} ± {(estimate.high - estimate.low) / 2:.3f}"


def worst_error(report):
    return np.max([report.conclusive_errors.value, 1 - report.confidences.value])


def bounds():
    """Plain CrossQSD beside the design for the backend."""
    table("backend", "states", "bound", "circuit", "gates", "success", "worst error", "CPU")
    cases = [("E", entangled_triple(noise=0.01), 0.05), ("C(3)", psk(3, 3, noise=0.01), 0.08)]
    for backend, sampler in map(device, BACKENDS):
        for name, ensemble, bound in cases:
            strategy, options = CrossQSD(bound, bound), {"shots": SHOTS, "seed": 2}
            plain = run_experiment(
                strategy.solve(ensemble), sampler, exact_on="ensemble", **options
            )
            start = time.process_time()
            calibration = design_for_backend(strategy, ensemble, backend, shots=SHOTS, seed=1)
            seconds = f"{time.process_time() - start:.0f} s"
            designed = run_experiment(calibration, sampler, **options)
            for kind, report, took in [("plain", plain, ""), ("designed", designed, seconds)]:
                figures = interval(report.success_probability), f"{worst_error(report):.3f}"
                row(backend.name, name, bound, kind, gates(report.circuit), *figures, took)


def budgets():
    """The exact circuit for MED on C(3) beside the shorter one that the design picks."""
    table("backend", "circuit", "gates", "success")
    ensemble, options = psk(3, 3), {"shots": 3 * SHOTS, "seed": 2}
    for backend, sampler in map(device, BACKENDS):
        solution = MED().solve(ensemble)
        runs = {
            "exact on all states": run_experiment(solution, sampler, **options),
            "exact on the ensemble": run_experiment(
                solution, sampler, exact_on="ensemble", **options
            ),
            "designed": run_experiment(
                design_for_backend(MED(), ensemble, backend, seed=1), sampler, **options
            ),
        }
        for kind, report in runs.items():
            row(backend.name, kind, gates(report.circuit), interval(report.success_probability))


def methods():
    """UQSD on C(3) on FakeTorino, state preparation included."""
    table("method", "exact on", "gates", "success", "error")
    solution, (_, sampler) = UQSD().solve(psk(3, 3)), device(FakeTorino)
    for method, exact_on in [("ccd", "all"), ("csd", "all"), ("auto", "all"), ("auto", "ensemble")]:
        report = run_experiment(solution, sampler, shots=8000, method=method, exact_on=exact_on)
        figures = map(interval, (report.success_probability, report.error_probability))
        row(method, exact_on, gates(report.circuit), *figures)


def copies(count):
    """UQSD on copies of two kets that overlap by one half in all, with the second one sent."""
    angle = np.arccos(0.5 ** (1 / count))
    ensemble = StateEnsemble([[1, 0], [np.cos(angle), np.sin(angle)]]).copies(count)
    circuit = QuantumCircuit(count)
    circuit.ry(2 * angle, range(count))
    circuit.append(QSDMeasurement(UQSD().solve(ensemble)), range(count))
    return circuit


def decoding():
    """`decode` and `get_counts` on a million shots, beside `BitArray.get_counts`."""
    table("bits", "decode and count", "BitArray.get_counts", "ratio")
    for count in (3, 100):
        metadata = transpile(copies(count), init_method="qsd", optimization_level=1).metadata
        width = metadata["qiskit_qsd"]["measurements"]["qsd"]["decoder"]["num_bits"]
        bits = BitArray.from_bool_array(
            np.random.default_rng(0).integers(50, size=(10**6, width), dtype=np.uint8) == 0
        )
        pub = SamplerPubResult(DataBin(qsd=bits), {"circuit_metadata": metadata})
        start = time.process_time()
        decode(PrimitiveResult([pub]))[0].data.qsd.get_counts()
        middle = time.process_time()
        bits.get_counts()
        ours, theirs = middle - start, time.process_time() - middle
        row(width, f"{ours:.3f} s", f"{theirs:.2f} s", f"{theirs / ours:.0f}×")


SECTIONS = {section.__name__: section for section in (methods, bounds, budgets, decoding)}

if __name__ == "__main__":
    for chosen in sys.argv[1:] or SECTIONS:
        print(f"\n{SECTIONS[chosen].__doc__}")
        SECTIONS[chosen]()
