"""What solving gives."""

from dataclasses import dataclass

from ..quantum_info.reduced import ReducedPOVM


@dataclass(frozen=True)
class Optimum:
    """A POVM, its objective, a proven bound on how far that is from the best, and any warnings."""

    povm: ReducedPOVM
    value: float
    gap: float
    notes: tuple[str, ...] = ()
