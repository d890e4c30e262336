"""What a target supports."""

from qiskit.circuit import CONTROL_FLOW_OP_NAMES, QuantumCircuit, get_control_flow_name_mapping
from qiskit.transpiler import CouplingMap, Target

# Unlike gates, these cannot be translated into anything else.
_IRREPLACEABLE = frozenset({"reset", *CONTROL_FLOW_OP_NAMES})


def completed_target(target: Target | None, coupling_map: CouplingMap | None) -> Target | None:
    """One target for all that is known, or None. Qiskit hands on an empty one if it has none."""
    if target is not None and target.operation_names:
        return target
    if coupling_map is None:
        return None
    free = Target.from_configuration(["u", "cx", "measure", "reset"], coupling_map=coupling_map)
    for name, operation in get_control_flow_name_mapping().items():
        free.add_instruction(operation, name=name)
    return free


def missing_operations(circuit: QuantumCircuit, target: Target | None) -> list[str]:
    """The kinds of control flow, and the reset, that the circuit uses and the target lacks."""
    if target is None:
        return []
    return sorted(_names(circuit) & _IRREPLACEABLE.difference(target.operation_names))


def _names(circuit: QuantumCircuit) -> set[str]:
    names = set(circuit.count_ops())
    if circuit.has_control_flow_op():
        operations = (item.operation for item in circuit.data if item.is_control_flow())
        names.update(*(_names(block) for op in operations for block in op.blocks))
    return names
