"""The `qsd_measurement.*` entry points: thin shells over the synthesis methods."""

from collections.abc import Callable
from functools import partial
from typing import Any, ClassVar

from qiskit import QuantumCircuit
from qiskit.transpiler import CouplingMap, Target
from qiskit.transpiler.passes.synthesis.plugin import HighLevelSynthesisPlugin

from ..circuit import QSDMeasurement
from ..exceptions import QSDTranspilerError, QSDValueError
from ..synthesis.methods import aqc, auto, compress, dynamic, fit, isometry, naimark, sequential
from ..synthesis.request import Request


class _Plugin(HighLevelSynthesisPlugin):
    """Checks the options, and runs one method."""

    method: ClassVar[Callable[[Request], QuantumCircuit]]
    keeps_state: ClassVar[bool] = False
    takes_budget: ClassVar[bool] = False

    def run(
        self,
        high_level_object: Any,
        coupling_map: CouplingMap | None = None,
        target: Target | None = None,
        qubits: Any = None,
        **options: Any,
    ) -> QuantumCircuit | None:
        """The method's circuit, with its decoder in the metadata; `synthesize` verifies it."""
        if "hls_data" in options:  # only Qiskit's own pass sends this
            if target is None:  # `decompose`, which may leave an instruction as it is
                return None
            raise QSDTranspilerError(
                "the circuit holds a QSDMeasurement, which needs ancillas and classical bits that "
                'only the qsd stage can add; pass init_method="qsd"'
            )
        measurement = QSDMeasurement._restore(high_level_object)
        request = Request.checked(measurement, target, **options)
        if measurement.keep_state and not self.keeps_state:
            raise QSDValueError(
                "keep_state is True, but this method spends the data qubits; use 'naimark'"
            )
        if request.max_two_qubit_gates is not None and (
            measurement.keep_state or not self.takes_budget
        ):
            raise QSDValueError(
                "max_two_qubit_gates is given, but this method is exact; use 'fit' or 'aqc', "
                "without keep_state"
            )
        return type(self).method(request)


class AutoSynthesis(_Plugin):
    """`auto`, the default: the shortest verified circuit of the methods that stand a chance."""

    method = auto.auto
    keeps_state = takes_budget = True


class CCDSynthesis(_Plugin):
    """`ccd`: the minimal isometry, column by column."""

    method = partial(isometry.isometry, scheme="ccd")


class CSDSynthesis(_Plugin):
    """`csd`: the minimal isometry, by cosine-sine decomposition."""

    method = partial(isometry.isometry, scheme="csd")


class KnillSynthesis(_Plugin):
    """`knill`: the minimal isometry, by Knill's decomposition."""

    method = partial(isometry.isometry, scheme="knill")


class NaimarkSynthesis(_Plugin):
    """`naimark`: the standard dilation, which keeps the state."""

    method = naimark.naimark
    keeps_state = True


class AQCSynthesis(_Plugin):
    """`aqc`: approximate compiling of the minimal isometry."""

    method = aqc.aqc
    takes_budget = True


class CompressSynthesis(_Plugin):
    """`compress`: dilate only the qubits that hold the support."""

    method = compress.compress


class SequentialSynthesis(_Plugin):
    """`sequential`: peel off a qubit at a time, along a line."""

    method = sequential.sequential


class FitSynthesis(_Plugin):
    """`fit`: optimised circuits of the target's own gate."""

    method = fit.fit
    takes_budget = True


class DynamicSynthesis(_Plugin):
    """`dynamic`: one reused ancilla, and feed-forward."""

    method = dynamic.dynamic
