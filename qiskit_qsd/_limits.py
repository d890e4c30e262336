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

# ---- What a solution promises ----

# The proven gap that ends the search for a better solver, relative to the objective's scale.
GAP_TOLERANCE = 1e-7
# A POVM that breaks a constraint by more than this is never returned.
CONSTRAINT_TOLERANCE = 1e-7
# Gap and violation at which no other solver is tried: the promises, with room to spare.
SETTLED = 1e-8
# Where constraints leave no interior, breaking them a little buys much more in the objective. So
# in choosing among points, a violation counts this many times a gap.
VIOLATION_WEIGHT = 100

# ---- Solving ----

# Asked of the conic solvers: about the best that they reach in double precision.
SOLVER_TOLERANCE = 1e-10
# Our own iterations go on to here, so that the factors are good nearly to rounding.
ITERATION_TOLERANCE = 1e-13
# A probability or a coefficient of order one is zero to rounding below this.
ROUNDING = 1e-14
# A whitened eigenvalue lies in [-1, 1], and carries the rounding of two factorisations.
WHITENED_ROUNDING = 1e-13
# Confidences this close count as equal; it is far below what the constraints are held to.
EQUAL_CONFIDENCE = 1e-10
# An aux variable of a formula is taken to lie within this multiple of its size at the solver's
# point. It multiplies only the rounding error that is left in the dual equations.
AUX_RANGE = 100
# Interior-point methods need 10 to 30 steps; one that has not ended by now has stalled.
INTERIOR_POINT_STEPS = 80
# Fixed-point steps to try where an interior-point method is quick, and where it is not.
FIXED_POINT_STEPS = (300, 6000)
# The fixed-point iteration tries Newton's method once its gradient is this small, and solves for
# each step to this accuracy; both were tuned on random states. Newton's step divides by the dual
# matrix, and is left out where that has a larger condition number.
NEWTON_START = 1e-2
NEWTON_ACCURACY = 0.1
NEWTON_CONDITION = 1e4
# Newton's steps in the phases of a null vector: it takes about four where it converges at all.
PHASE_STEPS = 8
# Older CVXPY writes every norm as a fraction; with this denominator that is right to about 1e-10.
NORM_DENOMINATOR = 2**20
# The search for the worst-case posterior ends when this much more is refuted: a third of the gap
# that we promise, and well above the error of the programs that refute it.
POSTERIOR_MARGIN = 3e-8
# That search divides by each answer's share of the likeliest; a floor keeps its programs scaled.
LEAST_SHARE = 1e-4
# That search takes about six steps, and bisection alone would take 25.
POSTERIOR_STEPS = 60

# ---- Clean-up ----

# Eigenvalues up to these are tried as dust, in turn. A solver that stops at a gap μ leaves dust
# of size μ, or of size √μ where the optimum is degenerate.
DUST_LADDER = (1e-3, 1e-5, 1e-7, 1e-9, 1e-13)
# An eigenvalue below this moves no probability by more than the constraints are held to.
PLAIN_DUST = 1e-7
# A probability below these in a solver's answer may be meant as zero, which is worth another try.
NEARLY_ZERO = (1e-7, 1e-9)
# What a step of the clean-up may cost in objective or constraints, beyond the solver's own error.
CLEANUP_COST = 2e-10
# A move of the effects is free if it shifts no constraint by more than this. The solver's
# eigenvectors are no better, and the result is repaired and checked afterwards.
FREE_MOVE = 1e-6
# Multiplications that rank reduction may spend: a few seconds.
RANK_REDUCTION_WORK = 1e11
# The largest Jacobian that the clean-up forms: 256 MiB.
MAX_JACOBIAN_ENTRIES = 2**24

# ---- Sizes ----

# The joint distribution of this many states has a quarter of a million entries.
MAX_STATES = 512
# The closed forms take an eigendecomposition of this size for each outcome, in about a second.
MAX_SUPPORT = 1024
# A stack of one matrix on the support for each state may take 512 MiB.
MAX_STACK_ENTRIES = 2**25
# The fixed-point iteration takes minutes on a support of this dimension.
MAX_ITERATED_SUPPORT = 512
# Our interior-point method factorises a dense matrix with a row for each equation, and forms one
# with r⁴ entries: at these sizes a second or two for each step, and about 1.5 GiB.
MAX_EQUATIONS = 6000
MAX_GENERAL_SUPPORT = 72
# Clarabel holds a dense matrix for each cone. Up to the first total of their entries it is the
# quicker method; the second takes about 4 GiB.
CLARABEL_ENTRIES = (5e4, 6e7)
# Non-zero entries of a conic program that is handed to a solver.
MAX_CONIC_ENTRIES = 2e7
# Effects as matrices have 4**n entries each, and constraints on them take minutes at this width.
MAX_EFFECT_QUBITS = 5
# Up to this many entries a dense matrix is quicker than a sparse one.
DENSE_ENTRIES = 2**15
# A Newton system with a smaller share of non-zeros is factorised sooner as a sparse matrix.
SPARSE_FRACTION = 0.06
# A formula in up to this many unknowns is read with dense arrays, in less time than it compiles.
QUICK_FORM_ENTRIES = 300
# Compiled formulas that are kept for reuse; each is a small sparse matrix.
COMPILED_FORMULAS = 16

# ---- Synthesis ----

# A decoder's table has a row for each value of its core bits; no method comes near this many.
MAX_CORE_BITS = 16
# The same for rows times outcomes: 256 MiB.
MAX_TABLE_NUMBERS = 2**25
# Matrices that differ by less than this are the same gate.
SAME_GATE = 1e-13
# The shares of the tolerance that the stages of a method may use up: ignoring nearly idle qubits,
# thinning a chain and clearing its flags (each), and fitting the core. They sum to one.
IDLE_SHARE, PEELING_SHARE, CORE_SHARE = 0.3, 0.1, 0.5
# The widths at which qclib's schemes take minutes; each further qubit costs 8 to 16 times more.
MAX_SCHEME_QUBITS = {"ccd": 7, "csd": 8, "knill": 7}
# Qiskit's approximate compiler takes minutes for this many gates times entries of the unitary.
MAX_AQC_WORK = 2**20
# Verifying costs gates times amplitudes. This many take about two minutes.
MAX_VERIFICATION_WORK = 2**34
# A million gates take minutes to build, and are a hundred times what a device can run.
MAX_TWO_QUBIT_GATES = 10**6
# The most amplitudes that verification holds at once: 1 GiB.
MAX_WINDOW_ENTRIES = 2**26
# At this bond dimension `sequential` takes 16 000 gates a qubit.
MAX_SEQUENTIAL_BOND = 128
# A fit works with whole unitaries, at a cost that grows eightfold with each qubit.
MAX_FIT_QUBITS = 6
# A fit has converged when its squared residual is rounding error.
CONVERGED_COST = 1e-26
# The work of one search at each optimization level, in units of about a second of one core.
FIT_WORK = (1.0, 3.0, 12.0, 60.0)
# The starts that a search makes at each optimization level before it gives up on a gate count.
FIT_STARTS = (6, 24, 64, 256)
# Structured tasks need far fewer gates than their constraints suggest; counts up to this are
# cheap enough to try first.
PROBED_GATES = 4
# A layout that served one step of a chain gets this many starts on the next of the same shape.
LAYOUT_REUSES = 12
# A descent has stalled when this many steps lower its cost by less than this factor.
STALL_STEPS, STALL_FACTOR = 8, 0.93
# Descents that converge take tens of steps.
MAX_DESCENT_STEPS = 400
# How often a start may deal the bit strings to the outcomes anew; it mostly settles at once.
FIT_DEALS = 3
# A miss by less than this factor may be closed by fitting the error itself.
NEAR_MISS = 100
# Effects whose ranges are this close to dependent are not left to completeness to fix.
BARELY_EXTREMAL = 1e-6
# About what a device adds to the probability of any outcome.
TYPICAL_DEVICE_ERROR = 0.02
# A circuit's fingerprint reads angles to this many decimals: past what a device resolves, and
# short of the digits that differ between linear-algebra libraries.
FINGERPRINT_DIGITS = 4

# ---- Transpiling ----

# The share of a measurement's tolerance that each of Qiskit's two kinds of rounding may use up.
RESYNTHESIS_SHARE = 0.1
# Qiskit drops rotations up to 2.5e-6 as identities, and up to 1e-5 in some releases.
DROPPED_ANGLE = 1e-5
# Passes whose syntheses a process remembers. A worker of a parallel transpile serves one at a time.
REMEMBERED_PASSES = 8
# What a step along the coupling map costs beyond its own gate's error, when an ancilla is placed:
# about the error of a swap on today's devices.
HOP_ERROR = 0.02

# ---- Sampling and calibration ----

# Up to this many qubits a state vector is quick whatever the entanglement. Wider circuits are
# simulated as matrix-product states.
STATEVECTOR_QUBITS = 18

# ---- Experiments ----

# Entangled blocks up to this width go to Qiskit's state preparation, which takes 2**n gates. Wider
# ones are prepared a qubit at a time.
DENSE_PREPARATION_QUBITS = 10
# A bond of this size takes an eight-qubit unitary for each qubit, far past what a device can run.
MAX_PREPARATION_BOND = 128
# Qiskit's state preparation is accurate to about 1e-7 when it works, and far off when it does not.
PREPARATION_ERROR = 1e-6

# ---- Calibration ----

# A calibrated decoder tells apart the values of this many low bits, flags included. More values
# would mostly be seen too rarely to learn from.
CALIBRATED_BITS = 8
# A value of the register seen less often than this tells too little to be taken at its word, and
# gets half a count from each state (Jeffreys' prior).
RARE_COUNT = 30
# Halves with fewer shots than this can neither choose a decoder nor judge one.
MIN_CALIBRATION_SHOTS = 100
# An entry of a decoder below this is the solver's dust, and far below shot noise.
TABLE_DUST = 1e-3
# The allowance for shot noise depends on how often the decoder answers; that settles this fast.
MARGIN_ROUNDS = 6
# It is approached from below, so this share of it counts as met.
MARGIN_MET = 0.95
# Halvings in the search for a bound or a posterior: it is found to a thousandth, below shot noise.
BISECTION_STEPS = 10

# ---- Design for a backend ----

# Gate budgets that are tried below the exact circuit's count. Each costs a few fits, and single
# gates matter most at the short end.
DESIGN_BUDGETS = (30, 20, 13, 9, 6, 4, 3, 2, 1, 0)
# Corrections of the design bounds for one budget. Errors add almost linearly, so few are needed.
DESIGN_ROUNDS = 3
# Shares of the user's bounds to design at when those corrections find nothing that keeps them.
DESIGN_FALLBACKS = (0.5, 0.25, 0.0)
# The design aims this many allowances for shot noise below a bound: one that the calibration
# demands, and a little so that the shots of the calibration do not miss it by chance.
DESIGN_HEADROOM = 1.6
# Jobs on the user's sampler, each after correcting the design by the one before.
DESIGN_JOBS = 3
# A correction below this share of a bound is shot noise, and not worth another circuit.
DESIGN_SETTLED = 0.03
