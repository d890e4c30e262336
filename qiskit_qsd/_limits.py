"""Tolerances and limits, each with its reason."""

# ---- Input ----

# A repair smaller than this is floating-point error or solver dust, and passes in silence.
SILENT_REPAIR = 1e-8
# The same for input in single precision, whose unit roundoff is 6e-8.
SILENT_REPAIR_SINGLE = 2e-6
# Numbers typed with three digits are off by 5e-4 each, and a norm or sum gathers a few of those.
# Beyond this the input is wrong rather than rounded.
LARGEST_REPAIR = 5e-3
# An eigenvalue of a state or effect below this is the rounding error of a dense eigensolver.
EIGENVALUE_DUST = 1e-13
# A direction that unit vectors reach with less amplitude than this is no part of their span.
AMPLITUDE_DUST = 1e-11

# A ket on this many qubits takes 1 GiB.
MAX_KET_QUBITS = 26
# A matrix on this many qubits takes 256 MiB, and its eigendecomposition about a minute.
MAX_MATRIX_QUBITS = 12
# The most complex numbers that one dense array may hold: 4 GiB.
MAX_DENSE_ENTRIES = 2**28
# Product states up to this width are held as vectors, which is quicker than a chain.
DENSE_PRODUCT_QUBITS = 10
# Preparation circuits up to this width are simulated as vectors, whatever their entanglement.
DENSE_CIRCUIT_QUBITS = 16
# The widest chain: a hundred times today's devices.
MAX_CHAIN_QUBITS = 20_000
# Copies of mixed states fill a space that doubles with each qubit; no solver goes beyond this.
MAX_MIXED_COPIES_QUBITS = 10
# An ensemble of this many states takes about a second to build, and no solver takes more.
MAX_ENSEMBLE_STATES = 4096
# A coherent state of this amplitude holds 2500 photons, and fills 12 qubits.
MAX_COHERENT_AMPLITUDE = 50
