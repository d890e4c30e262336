"""Tolerances and limits, each with its reason."""

# ---- Precision of input ----

# A repair smaller than this is floating-point error or solver dust, and passes in silence.
SILENT_REPAIR = 1e-8
# The same for input in single precision, whose unit roundoff is 6e-8.
SILENT_REPAIR_SINGLE = 2e-6
# Numbers typed with three digits are off by 5e-4 each, and a norm or sum gathers a few of those.
# Beyond this the input is wrong rather than rounded.
LARGEST_REPAIR = 5e-3
# A sum of many rounded numbers may be off by more, but never by more than this.
LARGEST_GATHERED_REPAIR = 5e-2
# Decimals with this many digits may have been typed; shorter ones are padded with zeros.
TYPED_DIGITS = range(3, 9)
# Small eigenvalues are taken for rounded zeros only if the next one is this many times larger.
SPECTRAL_GAP = 4
# Noise that pushed one eigenvalue below zero has pushed others up to this many times as far above.
NOISE_SPREAD = 3
# An eigenvalue of a state or effect below this is the rounding error of a dense eigensolver.
EIGENVALUE_DUST = 1e-13
# The same for a matrix of unit norm that was computed in single precision.
EIGENVALUE_DUST_SINGLE = 3e-7
# A direction that unit vectors reach with less amplitude than this is no part of their span.
AMPLITUDE_DUST = 1e-11

# ---- Size of input ----

# An ensemble of this many states takes about a second to build, and no solver takes more.
MAX_ENSEMBLE_STATES = 4096
# A ket on this many qubits takes 1 GiB.
MAX_KET_QUBITS = 26
# A matrix on this many qubits takes 256 MiB.
MAX_MATRIX_QUBITS = 12
# A state of full rank on this many qubits takes a second to diagonalise, and no solver takes more.
MAX_FULL_RANK_QUBITS = 10
# Up to this rank, above any depolarizing, a wider density matrix is factorised within a second.
MAX_WIDE_RANK = 32
# A channel that is not given by Kraus operators passes through a matrix on twice its qubits.
MAX_SUPEROPERATOR_QUBITS = MAX_MATRIX_QUBITS // 2
# The most complex numbers that one dense array may hold: 4 GiB.
MAX_DENSE_ENTRIES = 2**28
# A coherent state of this amplitude holds 2500 photons, and fills 12 qubits.
MAX_COHERENT_AMPLITUDE = 50
# A Wigner function's work grows with the square of the Fock levels; these hold 150 photons.
MAX_WIGNER_LEVELS = 256

# ---- Wide registers ----

# Product states up to this width are held as vectors, which is quicker than a chain.
DENSE_PRODUCT_QUBITS = 10
# The widest chain: a hundred times today's devices.
MAX_CHAIN_QUBITS = 20_000
# The chain of a support takes about a second for each qubit at this bond dimension.
MAX_CHAIN_BOND = 1024
# Preparation circuits up to the first width are simulated as vectors. Up to the second, where a
# gate takes 50 ms, those are too that turn out too entangled for a chain.
DENSE_CIRCUIT_QUBITS = (16, 22)
# The chain of a preparation circuit. At this bond dimension its measurement takes thousands of
# gates for each qubit, and a circuit that passes it is still found out in about a second.
MAX_CIRCUIT_BOND = 64
# The work between two looks at the bonds: the cubes of those that the gates may reach, summed.
CHUNK_WORK = 2**26
# A wider gate is simulated through its definition, since its matrix would pass 16 MiB.
MAX_GATE_MATRIX_QUBITS = 10
# Aer drops Schmidt coefficients below 1e-8, and renormalises. A norm this far off is a fault.
LARGEST_SIMULATION_LOSS = 1e-6
