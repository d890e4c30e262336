"""The public surface, the layers, and the cost of importing."""

import ast
import inspect
import subprocess
import sys
from importlib.metadata import entry_points
from pathlib import Path

import qiskit_qsd
from qiskit_qsd import library, visualization

PINNED = Path(__file__).with_name("public_api.txt")
LAYERS = [
    "quantum_info",
    "solvers",
    "strategies",
    "circuit",
    "synthesis",
    "transpiler",
    "primitives",
    "library",
    "visualization",
]


def signature(function):
    function = function.__init__ if inspect.isclass(function) else function
    parameters = inspect.signature(function).parameters.values()
    plain = [p.replace(annotation=p.empty) for p in parameters if p.name != "self"]
    return str(inspect.Signature(plain))


def members(cls):
    ours = [base for base in cls.__mro__ if base.__module__.startswith("qiskit_qsd")]
    names = {name for base in ours for name in (*vars(base), *inspect.get_annotations(base))}
    for name in sorted(name for name in names if not name.startswith("_")):
        member = getattr(cls, name, None)
        yield name + (signature(member) if inspect.isroutine(member) else "")


def public_api():
    for module in (qiskit_qsd, library, visualization):
        for name in sorted(module.__all__):
            value, path = getattr(module, name), f"{module.__name__}.{name}"
            # Users receive these, and do not construct them.
            made = name in {
                "Evaluation",
                "ExperimentReport",
                "OutcomeArray",
                "Solution",
                "Synthesis",
            }
            is_error = inspect.isclass(value) and issubclass(value, Exception)
            yield path + (signature(value) if callable(value) and not (made or is_error) else "")
            if inspect.isclass(value):
                yield from (f"{path}.{member}" for member in members(value))
    for group in ("qiskit.synthesis", "qiskit.transpiler.init"):
        points = [p for p in entry_points(group=group) if p.module.startswith("qiskit_qsd.")]
        yield from sorted({f"entry point {group}: {point.name}" for point in points})


def test_public_names_and_signatures_are_pinned():
    assert list(public_api()) == PINNED.read_text(encoding="utf-8").splitlines()


def test_imports_point_only_upward():
    root = Path(qiskit_qsd.__file__).parent
    for rank, layer in enumerate(LAYERS):
        for path in (root / layer).rglob("*.py"):
            depth = len(path.relative_to(root).parts)
            for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
                if isinstance(node, ast.ImportFrom) and node.level == depth:
                    assert (node.module or "").split(".")[0] not in LAYERS[rank + 1 :], path


def test_importing_loads_nothing_heavy():
    program = (
        "import sys, qiskit, qiskit_qsd, qiskit_qsd.library, qiskit_qsd.visualization\n"
        "print(*{name.split('.')[0] for name in sys.modules})"
    )
    output = subprocess.check_output([sys.executable, "-c", program], text=True)
    heavy = {"cvxpy", "clarabel", "qclib", "qiskit_aer", "qiskit_ibm_runtime", "matplotlib", "tqdm"}
    assert "qiskit_qsd" in output.split()
    assert not heavy & set(output.split())
