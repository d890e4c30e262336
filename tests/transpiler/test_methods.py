import pytest
from numpy.testing import assert_allclose
from qiskit import QuantumCircuit, transpile
from qiskit.transpiler import CouplingMap, TranspilerError, generate_preset_pass_manager
from qiskit.transpiler.passes import HLSConfig

from qiskit_qsd import LowerQSDMeasurements, QSDError, QSDMeasurement, synthesize

from .cases import Recording, exact_outcomes, line_backend, method, prepared, random_povm

POVM = random_povm(2, 5)


@pytest.mark.parametrize(
    "entries", [["ccd"], "knill", [("csd", {})], ("csd", {"max_ancillas": 1}), [Recording()]]
)
def test_forms_of_the_configuration(entries):
    circuit, expected = prepared(POVM, [1, 0])
    lowered = transpile(circuit, init_method="qsd", hls_config=HLSConfig(qsd_measurement=entries))
    assert_allclose(exact_outcomes(lowered), expected, atol=1e-6)


def test_next_method_is_tried_after_a_refusal():
    circuit, expected = prepared(random_povm(1, 3), [0], keep_state=True)
    config = HLSConfig(qsd_measurement=["csd", "naimark"])
    lowered = LowerQSDMeasurements(hls_config=config)(circuit)
    assert_allclose(exact_outcomes(lowered), expected, atol=1e-6)


@pytest.mark.parametrize(("sign", "choose"), [(1, min), (-1, max)])
def test_selection_among_all_methods(sign, choose):
    names = ["ccd", "csd", "knill"]
    config = HLSConfig(
        plugin_selection="all",
        plugin_evaluation_fn=lambda circuit: sign * circuit.count_ops()["cx"],
        qsd_measurement=names,
    )
    lowered = LowerQSDMeasurements(hls_config=config)(prepared(POVM, [0, 1])[0])
    counts = {synthesize(POVM, name).num_two_qubit_gates for name in names}
    assert len(counts) > 1
    assert lowered.count_ops()["cx"] == choose(counts)


@pytest.mark.parametrize(
    ("config", "message"),
    [
        (HLSConfig(qsd_measurement=["cdd", "csd"]), "'cdd' is unknown.*ccd"),
        (HLSConfig(qsd_measurement=[3]), "lists 3"),
        (HLSConfig(qsd_measurement=[]), "names no method"),
        (HLSConfig(use_default_on_unspecified=False), "names no method"),
        (method("csd", speed=1), "'speed' is unknown"),
    ],
)
def test_bad_configuration(config, message):
    with pytest.raises(TranspilerError, match=message) as caught:
        transpile(prepared(POVM, [0, 1])[0], init_method="qsd", hls_config=config)
    assert isinstance(caught.value, QSDError)


def test_one_synthesis_serves_a_list_of_circuits_and_all_keys():
    plugin, backend = Recording(), line_backend(4)
    cases = [prepared(POVM, [0, 1], seed=1), prepared(POVM, [2, 0], seed=2, key="other")]
    manager = generate_preset_pass_manager(
        1, backend, init_method="qsd", hls_config=method(plugin), seed_transpiler=9
    )
    lowered = manager.run([circuit for circuit, _ in cases], num_processes=1)
    assert plugin.calls == [{"seed": 9, "optimization_level": 1, "target": backend.target}]
    assert_allclose(exact_outcomes(lowered[1], "other"), cases[1][1], atol=1e-6)


def test_a_bare_coupling_map_reaches_the_method():
    plugin, ring = Recording(), CouplingMap.from_ring(4)
    circuit, _ = prepared(POVM, [0, 1])
    transpile(circuit, coupling_map=ring, init_method="qsd", hls_config=method(plugin))
    assert set(plugin.calls[0]["target"].build_coupling_map()) == set(ring)


@pytest.mark.parametrize(("degree", "exact"), [(1.0, True), (None, True), (0.9, False)])
def test_tolerance_is_passed_only_on_request(degree, exact):
    circuit, expected = prepared(POVM, [0, 1])
    lower = LowerQSDMeasurements(hls_config=method("csd"), approximation_degree=degree)
    assert (abs(exact_outcomes(lower(circuit)) - expected).max() < 1e-6) == exact


def nested(circuit):
    outer = QuantumCircuit(circuit.num_qubits)
    outer.append(circuit.to_instruction(), outer.qubits)
    return outer


@pytest.mark.parametrize("level", [0, 2])
@pytest.mark.parametrize("width", [1, 3])
@pytest.mark.parametrize(
    ("options", "wrap"),
    [
        ({}, QuantumCircuit.copy),
        ({"coupling_map": CouplingMap.from_line(4)}, QuantumCircuit.copy),
        ({"basis_gates": ["u", "cx"]}, nested),
        ({"backend": line_backend(4)}, QuantumCircuit.copy),
        ({"backend": line_backend(4), "translation_method": "synthesis"}, nested),
    ],
)
def test_transpiling_without_the_stage_says_what_to_pass(options, width, wrap, level):
    circuit = QuantumCircuit(width)
    circuit.append(QSDMeasurement(random_povm(width, 2**width)), circuit.qubits)
    with pytest.raises(TranspilerError, match='init_method="qsd"'):
        transpile(wrap(circuit), optimization_level=level, **options)


def test_configuration_still_works_after_that_error():
    circuit, expected = prepared(POVM, [0, 1])
    options = {"basis_gates": ["u", "cx"], "hls_config": method("csd")}
    with pytest.raises(TranspilerError):
        transpile(circuit, **options)
    lowered = transpile(circuit, init_method="qsd", **options)
    assert_allclose(exact_outcomes(lowered), expected, atol=1e-6)
