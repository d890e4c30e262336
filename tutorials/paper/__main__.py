"""Reproduce the paper's figures and tables: `python -m tutorials.paper [FOLDER]`."""

import argparse
from pathlib import Path

from . import circuits, noisy_simulation, strategies, timing
from .report import Report

INTRODUCTION = """
Ma, Chen, Chen, Chiou and Jiang, *Error-Tolerant Quantum State Discrimination: Optimization and
Quantum Circuit Synthesis*. This page and its pictures are the output of one command, which takes a
few minutes in a checkout with the `visualization` extra:

    python -m tutorials.paper FOLDER

Where the paper's text and its results disagree, we follow the results.
"""


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", nargs="?", default="paper_results", type=Path)
    report = Report(parser.parse_args().folder)
    report.text("# The paper, reproduced")
    report.text(INTRODUCTION)
    for section in (
        strategies.cross_qsd,
        strategies.fit_qsd,
        strategies.hybrid,
        circuits.minimum_error_table,
        circuits.coherent_states,
        circuits.unambiguous_table,
        noisy_simulation.section,
        timing.section,
    ):
        section(report)
    report.save()


if __name__ == "__main__":
    main()
