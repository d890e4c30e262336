"""An in-process stand-in for IBM's service, behind the runtime's own encoders and decoders."""

import json
from unittest.mock import Mock

import numpy as np
from ibm_quantum_schemas.common import CompressedTensorModel
from ibm_quantum_schemas.executor import version_2_0 as schema
from qiskit_aer.primitives import SamplerV2 as AerSampler
from qiskit_ibm_runtime import RuntimeDecoder, RuntimeEncoder, RuntimeJobV2, Session


def job_with(program_id, text=None, status="Completed", reason=None):
    """The job that `service.job(job_id)` would return, if the service answered this."""
    client = Mock()
    client.job_get.return_value = {"state": {"status": status, "reason": reason}}
    client.job_results.return_value = text
    return RuntimeJobV2(Mock(), client, "job-1", program_id, Mock())


class Service:
    """Takes as JSON the jobs of a sampler whose mode is `session`, and runs them on Aer."""

    def __init__(self, backend, **ending):
        backend._instance = None  # an IBM backend has one
        self.submitted, self.ending = [], ending
        self.session = Mock(spec=Session, service=Mock(is_local=False), _backend=backend)
        self.session._run = self._run

    def _run(self, program_id, inputs, **_):
        request = json.dumps({"program": {"id": program_id}, "params": inputs}, cls=RuntimeEncoder)
        params = json.loads(request, cls=RuntimeDecoder)["params"]
        answer = _executor(params, inputs) if program_id == "executor" else _sampler(params)
        self.submitted.append((program_id, answer))
        return job_with(program_id, answer, **self.ending)


def _sampler(params):
    result = AerSampler(seed=1).run([tuple(pub) for pub in params["pubs"]]).result()
    for pub in result:
        del pub.metadata["simulator_metadata"]
    return json.dumps(result, cls=RuntimeEncoder)


def _executor(params, inputs):
    program, sent = params["quantum_program"], inputs["quantum_program"]
    result = AerSampler(seed=1).run([item.circuit for item in program.items], shots=program.shots)
    items = [
        schema.QuantumProgramResultItemModel(
            results={
                name: CompressedTensorModel.from_numpy(np.array(bits.to_bool_array("little")))
                for name, bits in pub.data.items()
            },
            metadata=schema.ItemMetadataModel(),
        )
        for pub in result.result()
    ]
    return schema.QuantumProgramResultModel(
        data=items,
        metadata=schema.MetadataModel(chunk_timing=[]),
        passthrough_data=sent["passthrough_data"],
        semantic_role=sent["semantic_role"],
    ).model_dump_json()
