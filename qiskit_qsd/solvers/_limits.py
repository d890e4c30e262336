"""Tolerances and limits of the solvers, each with its reason."""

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
