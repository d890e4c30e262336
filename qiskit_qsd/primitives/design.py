"""Choose the design bounds, the gate budget and the decoder for a backend's noise."""

from __future__ import annotations

import logging
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from qiskit.primitives import BaseSamplerV2, BitArray
from qiskit.providers import BackendV2

from .._arguments import check_flag, check_integer, shown
from .._limits import (
    DESIGN_BUDGETS,
    DESIGN_FALLBACKS,
    DESIGN_HEADROOM,
    DESIGN_JOBS,
    DESIGN_ROUNDS,
    DESIGN_SETTLED,
)
from .._progress import progress_bar
from ..exceptions import QSDError, QSDTypeError, QSDValueError
from ..quantum_info import StateEnsemble
from ..strategies import BaseStrategy, CrossQSD, MaxConfidence, Solution
from ..synthesis.gates import count_two_qubit_gates
from .apparatus import Apparatus
from .calibration import Calibration
from .classical import bounds_of, errors_of, with_bounds
from .decoder_fit import DecoderFit, check_shots, check_strategy, halves
from .decoding import decoding_generator
from .destination import Destination, check_classified
from .experiment import check_level, unwrapped
from .report import ExperimentReport
from .shots import sample_states
from .simulators import DeviceSimulator

logger = logging.getLogger(__name__)


def design_for_backend(
    strategy: BaseStrategy,
    ensemble: StateEnsemble,
    backend: BackendV2,
    *,
    sampler: BaseSamplerV2 | None = None,
    shots: int = 20_000,
    initial_layout: Sequence[int] | None = None,
    level: float = 0.95,
    seed: Any = None,
    progress: bool = False,
) -> Calibration:
    """The circuit and decoder that serve a strategy best under a backend's noise.

    It simulates the backend locally to try gate budgets and, for `CrossQSD`, tighter bounds to
    design at, each with its calibrated decoder. The best is then calibrated on new shots. Its
    circuit is meant for the ensemble's states only, as with `exact_on="ensemble"`.

    Args:
        strategy: What to optimise, with the bounds that must hold on the device.
        ensemble: The states, with the noise that they have before they reach the device.
        backend: The device. Only its target is read; nothing is submitted to it.
        sampler: A sampler on the backend, to take the calibration's shots from: one job, or up to
            three if the device breaks bounds that its model keeps. By default they are simulated.
        shots: The shots for each state in the calibration. More let the errors lie nearer to the
            bounds, which gives more success.
        initial_layout: The physical qubits for the data.
        level: The confidence with which the bounds hold, and that of the report's intervals.
        seed: An integer or a generator, for the simulations.
        progress: Show a progress bar.

    Returns:
        A calibration for `QSDSampler` or `run_experiment`. If the bounds cannot be kept, it is
        always inconclusive, and it and a `QSDWarning` give the bound that is `attainable`.

    Raises:
        QSDError: An argument is invalid, or no circuit meets the strategy's constraints.
    """
    check_strategy(strategy)
    check_shots(shots := check_integer("shots", shots, 1))
    rng, sampler = decoding_generator(seed), unwrapped(sampler)
    destination = _checked_destination(backend, sampler)
    search = _Search(strategy, destination, initial_layout, shots, check_level(level), rng)
    simulator = DeviceSimulator(backend.target, rng)
    with progress_bar(check_flag("progress", progress), None, "design") as advance:
        best = search.best(ensemble, simulator, advance)

    # The best of many trials has been lucky, so its own shots must not calibrate it.
    apparatus = best.apparatus
    for remaining in reversed(range(DESIGN_JOBS)):
        bits = sample_states(apparatus, sampler or simulator, destination, shots, rng)
        trial = search.judged(apparatus, best.budget, halves(bits)[0])
        logger.info("on new shots the merit is %s", trial.fit.merit)
        if trial.fit.answers or not (remaining and best.fit.answers):
            break
        apparatus = search.built(search.corrected(trial) or apparatus.solution, best.budget)
    report = ExperimentReport._from_bits(apparatus, bits, level, rng)
    return Calibration(report, strategy, seed=rng)


@dataclass(frozen=True)
class _Trial:
    apparatus: Apparatus
    budget: int | None
    fit: DecoderFit


@dataclass(frozen=True)
class _Search:
    strategy: BaseStrategy
    destination: Destination
    initial_layout: Sequence[int] | None
    shots: int
    level: float
    rng: np.random.Generator

    def best(self, ensemble: StateEnsemble, sampler: BaseSamplerV2, advance: Callable) -> _Trial:
        """Go down from the exact circuit through smaller budgets, each from the best design yet."""
        trials: list[_Trial] = []
        refusals: list[QSDError] = []

        def explore(solution: Solution, budget: int | None) -> None:
            try:
                for trial in self._trials(solution, budget, sampler):
                    logger.info("with a budget of %s the merit is %s", budget, trial.fit.merit)
                    trials.append(trial)
                    advance()
            except QSDError as error:
                refusals.append(error)

        def leader() -> _Trial:
            return max(trials, key=lambda trial: trial.fit.merit)

        first = _design(self.strategy, ensemble)
        explore(first, None)
        exact = [trial.apparatus for trial in trials] or [self.built(first, None)]
        gates = max(count_two_qubit_gates(apparatus.circuit) for apparatus in exact)
        for budget in DESIGN_BUDGETS:
            if budget < gates:
                explore(leader().apparatus.solution if trials else first, budget)
        if not trials:
            raise QSDValueError(f"no circuit serves on this backend: {refusals[0]}") from refusals[
                0
            ]
        return leader()

    def _trials(
        self, start: Solution, budget: int | None, sampler: BaseSamplerV2
    ) -> Iterator[_Trial]:
        def tried(solution: Solution) -> _Trial:
            apparatus = self.built(solution, budget)
            bits = sample_states(apparatus, sampler, self.destination, self.shots // 2, self.rng)
            trials.append(self.judged(apparatus, budget, bits))
            return trials[-1]

        trials: list[_Trial] = []
        yield tried(start)
        while len(trials) < DESIGN_ROUNDS and (solution := self.corrected(trials[-1])):
            yield tried(solution)
        failed = budget is None and not any(trial.fit.answers for trial in trials)
        if failed and isinstance(self.strategy, CrossQSD):
            ensemble = start.ensemble
            for share in DESIGN_FALLBACKS:
                tighter = with_bounds(self.strategy, share * bounds_of(self.strategy, ensemble))
                yield tried(_design(tighter, ensemble))

    def built(self, solution: Solution, budget: int | None) -> Apparatus:
        """The apparatus for a solution, exact or within a budget of two-qubit gates."""
        place = self.destination, self.initial_layout
        return Apparatus.build(solution, "ensemble", *place, max_two_qubit_gates=budget)

    def judged(self, apparatus: Apparatus, budget: int | None, bits: BitArray) -> _Trial:
        """An apparatus with the decoder that its bits call for."""
        return _Trial(apparatus, budget, DecoderFit(apparatus, bits, self.strategy, self.level))

    def corrected(self, trial: _Trial) -> Solution | None:
        """The design whose errors are lower by the trial's excess, or None if that is the same."""
        if not isinstance(self.strategy, CrossQSD):
            return None
        solution = trial.apparatus.solution
        bounds, designed = bounds_of(self.strategy, solution.ensemble), errors_of(solution.joint)
        wanted = np.clip(designed - trial.fit.excess(bounds, DESIGN_HEADROOM), 0, bounds)
        result = _design(with_bounds(self.strategy, wanted), solution.ensemble)
        moved = np.abs(errors_of(result.joint) - designed) > DESIGN_SETTLED * bounds
        return result if moved.any() else None


def _design(strategy: BaseStrategy, ensemble: StateEnsemble) -> Solution:
    """The strategy's solution or, for bounds that silence it, the one nearest to them."""
    solution, _ = strategy._solve(ensemble)
    if isinstance(strategy, CrossQSD) and not any(solution.povm.ranks[:-1]):
        solution, _ = MaxConfidence()._solve(ensemble)
    return solution


def _checked_destination(backend: Any, sampler: BaseSamplerV2 | None) -> Destination:
    if not isinstance(backend, BackendV2):
        raise QSDTypeError(f"backend is {shown(backend)}; give a backend, such as FakeTorino()")
    destination = Destination.of(backend)
    if destination.device is None:
        raise QSDValueError(
            f"the backend {backend.name!r} describes no device; give a real or fake backend, or "
            "use `run_experiment` and `Calibration` with a simulator's noise model"
        )
    if sampler is not None:
        check_classified(sampler)
        if Destination.of(sampler).name != destination.name:
            raise QSDValueError(
                f"the sampler does not run on {destination.name!r}; give SamplerV2(backend)"
            )
    return destination
