"""The results of the network benchmark, as Markdown tables."""

from benchmarks.harness import print_table
from benchmarks.network.experiment import (
    PROGRAMS,
    Case,
    Program,
    Rate,
    Results,
    Tuning,
    rate_name,
    wire_seconds,
)
from mfbc.mpi.traffic import BYTES_PER_WORD


def print_times(results: Results, case: Case, rates: list[Rate]) -> None:
    """Print each program's traffic at the last rate, and its time at every rate."""
    rows = []
    for program in PROGRAMS:
        last = results[case, program, rates[-1]]
        sizes = last.words * BYTES_PER_WORD, last.busiest_bytes, last.sent_bytes
        times = (f"{results[case, program, rate].seconds:.3f}" for rate in rates)
        rows.append((program.name, *(f"{size / 1e6:.2f}" for size in sizes), *times))
    print(f"\n{case}: megabytes at {rate_name(rates[-1])}, and seconds at each rate\n")
    print_table(["program", "counted", "busiest link", "all links", *map(rate_name, rates)], rows)


def print_tunings(tunings: dict[Rate, Tuning]) -> None:
    rows = []
    for rate, (machine, seconds) in tunings.items():
        word = f"{wire_seconds(BYTES_PER_WORD, rate) * 1e9:,.0f}" if rate else ""
        constants = f"{machine.alpha * 1e6:,.0f}", f"{machine.beta * 1e9:,.0f}"
        rows.append((rate_name(rate), *constants, word, f"{seconds:.1f}"))
    print("\nWhat mfbc tune found\n")
    print_table(["links", "α, µs", "β, ns", "a word at that rate, ns", "took, s"], rows)


def print_choices(results: Results, cases: list[Case], rates: list[Rate]) -> None:
    choosing = [program for program in PROGRAMS if not program.fixed]
    rows = [
        (str(case), rate_name(rate), *(choice(results, case, program, rate) for program in choosing))
        for case in cases
        for rate in rates
    ]
    print("\nThe time of the model's choice, over that of the engine's quickest fixed layout\n")
    print_table(["case", "links", *(program.name for program in choosing)], rows)


def choice(results: Results, case: Case, program: Program, rate: Rate) -> str:
    """Return the time of the layout that this program chose, over that of the quickest fixed one.

    The grid engine's choice is one of the fixed runs, and gets that run's time: a right choice is exactly 1.
    """
    fixed = {
        each: results[case, each, rate] for each in PROGRAMS if each.fixed and each.engine == program.engine
    }
    chosen, quickest = results[case, program, rate], min(result.seconds for result in fixed.values())
    for each, result in fixed.items():
        if each.replication and result.engine == chosen.engine:
            return f"{result.seconds / quickest:.2f} (c = {each.replication})"
    return f"{chosen.seconds / quickest:.2f}"
