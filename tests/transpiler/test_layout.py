import pytest
from numpy.testing import assert_allclose
from qiskit import transpile
from qiskit.transpiler import Layout, TranspilerError, generate_preset_pass_manager
from qiskit.utils import should_run_in_parallel

from .cases import exact_outcomes, line_backend, method, prepared, random_povm

BACKEND = line_backend(8)
CSD = {"init_method": "qsd", "hls_config": method("csd"), "seed_transpiler": 1}
FORMS = {
    "list": lambda qubits: [6, 5],
    "dict": lambda qubits: {qubits[0]: 6, qubits[1]: 5},
    "layout": lambda qubits: Layout({qubits[0]: 6, qubits[1]: 5}),
    "qubits": lambda qubits: [None] * 5 + [qubits[1], qubits[0], None],
}


@pytest.mark.parametrize("level", range(4))
@pytest.mark.parametrize("form", FORMS)
def test_layout_of_the_data_qubits_alone(form, level):
    circuit, expected = prepared(random_povm(2, 5), [0, 1])
    given = FORMS[form](circuit.qubits)
    lowered = transpile(circuit, BACKEND, initial_layout=given, optimization_level=level, **CSD)
    assert lowered.layout.initial_index_layout(filter_ancillas=True) in ([6, 5, 4], [6, 5, 7])
    assert_allclose(exact_outcomes(lowered), expected, atol=1e-6)
    assert given == FORMS[form](circuit.qubits)


@pytest.mark.parametrize(("broken", "chosen"), [(2, 4), (4, 2)])
@pytest.mark.parametrize("part", ["cx", "measure"])
def test_ancilla_avoids_a_bad_gate_or_readout(part, broken, chosen):
    backend = line_backend(6)
    for qubits, properties in backend.target[part].items():
        properties.error = 0.3 if broken in qubits else 0.001
    lowered = transpile(prepared(random_povm(1, 3), [0])[0], backend, initial_layout=[3], **CSD)
    assert lowered.layout.initial_index_layout(filter_ancillas=True) == [3, chosen]


def test_layout_may_name_the_ancillas_too():
    circuit, _ = prepared(random_povm(1, 3), [0])
    lowered = transpile(circuit, BACKEND, initial_layout=[2, 7], **CSD)
    assert lowered.layout.initial_index_layout(filter_ancillas=True) == [2, 7]


def test_layout_without_a_device():
    circuit, expected = prepared(random_povm(1, 3), [0], width=2)
    lowered = transpile(circuit, initial_layout=[1, 0], **CSD)
    assert_allclose(exact_outcomes(lowered), expected, atol=1e-6)


@pytest.mark.parametrize("processes", [1, 2])
def test_one_layout_serves_circuits_with_different_numbers_of_ancillas(processes):
    circuits = [prepared(random_povm(1, outcomes), [0])[0] for outcomes in (5, 2, 3)]
    manager = generate_preset_pass_manager(backend=BACKEND, initial_layout=[7], **CSD)
    with should_run_in_parallel.override(True):
        lowered = manager.run(circuits, num_processes=processes)
    layouts = [circuit.layout.initial_index_layout(filter_ancillas=True) for circuit in lowered]
    assert [(layout[0], sorted(layout)) for layout in layouts] == [
        (7, [5, 6, 7]),
        (7, [7]),
        (7, [6, 7]),
    ]


@pytest.mark.parametrize("given", [[0], [1, 1], [0, 1, 2, 3], [0, 99]])
def test_bad_layout_is_still_an_error(given):
    circuit, _ = prepared(random_povm(2, 5), [0, 1])
    with pytest.raises(TranspilerError):
        transpile(circuit, BACKEND, initial_layout=given, **CSD)
