"""Time the layouts on four hosts with slow links, which are network namespaces. It needs root and MPICH."""

import argparse
import sys
from subprocess import CalledProcessError

from benchmarks.harness import processor
from benchmarks.network import report
from benchmarks.network.experiment import CASES, HOSTS, RATES, run_experiment
from benchmarks.network.namespaces import NetworkError, connected_hosts


def positive(text: str) -> int:
    if not 0 < (number := int(text)) < 1 << 31:
        raise ValueError(text)
    return number


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.network", description=__doc__)
    parser.add_argument("--rates", type=positive, nargs="+", default=RATES, help="in Mbit/s: %(default)s")
    parser.add_argument("--seconds", type=positive, default=600, help="the limit on its time: %(default)s")
    options = parser.parse_args(arguments)
    rates = [None, *sorted(set(options.rates), reverse=True)]
    try:
        with connected_hosts(HOSTS, options.seconds) as network:
            tunings, results = run_experiment(network, CASES, rates)
    except NetworkError as error:
        sys.exit(f"Error: {error}")
    except CalledProcessError as error:
        sys.exit(f"Error: the ranks ended with status {error.returncode}; mpiexec must be MPICH's")
    print(processor())
    for case in CASES:
        report.print_times(results, case, rates)
    report.print_tunings(tunings)
    report.print_choices(results, CASES, rates)


if __name__ == "__main__":
    main()
