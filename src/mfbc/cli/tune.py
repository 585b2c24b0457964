"""`mfbc tune`: fit the cost model's constants to this machine, and store them."""

from contextlib import suppress
from pathlib import Path
from typing import Annotated

from mfbc.cli.options import NoMpi, flag
from mfbc.cli.terminal import print_facts, say


def tune_command(
    output: Annotated[
        str | None,
        flag(None, "Default: MFBC_TUNING, or mfbc's own settings folder.", "-o", "--output", metavar="FILE"),
    ] = None,
    no_mpi: NoMpi = False,
) -> None:
    """Fit the cost model to this machine. Run it as: mpiexec -n P mfbc tune"""
    from mfbc.cli.agreement import claim_paths
    from mfbc.mpi.machine import save_machine, tuning_file
    from mfbc.mpi.startup import launched_ranks
    from mfbc.mpi.traffic import BYTES_PER_WORD
    from mfbc.prediction.calibration import calibrate
    from mfbc.runtime.files import check_writable

    ranks, path = launched_ranks(), tuning_file() if output is None else Path(output)
    with ranks.together():
        if writes := claim_paths(ranks, {"-o": str(path)}, {}):
            if output is None:
                with suppress(OSError):  # The check below then names the cause.
                    path.parent.mkdir(parents=True, exist_ok=True)
            check_writable(path)
        ranks.barrier()
        say("Timing the kernels" + (" and the network." if ranks.size > 1 else "."))
        machine = calibrate(ranks)
        if writes:
            save_machine(machine, path, ranks.size)
    default = " (the default)" if ranks.size == 1 else ""
    print_facts(
        [
            ("A message (α)", f"{machine.alpha * 1e6:.3g} µs{default}"),
            (
                "A word (β)",
                f"{machine.beta * 1e9:.3g} ns, or {BYTES_PER_WORD / machine.beta / 1e9:.3g} GB/s{default}",
            ),
            ("Packing a word", f"{machine.packing * 1e9:.3g} ns"),
            ("A scalar product", f"{machine.product * 1e9:.3g} ns"),
            ("An arc in a lane", f"{machine.lane * 1e9:.3g} ns"),
            ("Stored in", path),
        ]
    )
    if ranks.size == 1:
        say("Messages can be timed only on two ranks or more: mpiexec -n 2 mfbc tune")
    if path != tuning_file():
        say(f"Runs use this file once MFBC_TUNING={path} is set.")
