"""How long each fault takes to mend, on real switches."""

import signal
import statistics
import tempfile
import time
from pathlib import Path

from benchmarks.testbed import PACKETS_A_SECOND, Controller, Testbed, running_testbed
from splitway.cli.output import print_table
from splitway.lab.switches import present_kinds
from splitway.model.choices import SwitchKind

RUNS = 3
# Every packet goes through b, and the controller alone repairs.
ECMP = {"routing": {"method": "ecmp"}, "protection": "off"}


def replace_primary(bed: Testbed, primary: Controller, fault: int) -> tuple[Controller, float]:
    """A standby, and the seconds from sending the primary this signal until it is in charge."""
    standby = bed.controller()
    standby.wait_for("standing by")
    start = time.monotonic()
    primary.process.send_signal(fault)
    standby.wait_for("in charge")
    return standby, time.monotonic() - start


def measure(kind: SwitchKind) -> dict[str, float]:
    """The seconds for each fault. An outage is the packets lost over their rate."""
    with (
        tempfile.TemporaryDirectory() as folder,
        running_testbed(kind, Path(folder), policy=ECMP) as bed,
    ):
        first = bed.controller()
        first.wait_for("in charge")
        bed.start_traffic()
        second, after_kill = replace_primary(bed, first, signal.SIGKILL)
        third, after_hang = replace_primary(bed, second, signal.SIGSTOP)
        seconds = {
            "Takeover from a primary that was killed": after_kill,
            "Takeover from a primary that hangs": after_hang,
            "Outage for both takeovers": bed.wait_for_recovery() / PACKETS_A_SECOND,
        }

        bed.expects_loss = True
        bed.network.cut = {0, 1}
        lost = bed.wait_for_recovery()
        seconds["Outage for a dead link"] = lost / PACKETS_A_SECOND
        bed.network.cut = set()
        third.wait_for("to b: in order again")
        lost = bed.wait_for_recovery()

        process = bed.network.switches["b"].process
        process.signal(signal.SIGSTOP)
        newly_lost = bed.wait_for_recovery() - lost
        seconds["Outage for a switch that hangs"] = newly_lost / PACKETS_A_SECOND
        process.signal(signal.SIGKILL)
        process.stop()
        process.start()
        process.wait_until_listening()
        start = time.monotonic()
        third.wait_for("switch b: in order again")
        return seconds | {"Programming a restarted switch": time.monotonic() - start}


def main() -> None:
    """Print the median and the worst of a few runs."""
    runs = {kind: [measure(kind) for _ in range(RUNS)] for kind in present_kinds()}

    def cell(kind: SwitchKind, fault: str) -> str:
        times = [run[fault] for run in runs[kind]]
        return f"{statistics.median(times):.2f} ({max(times):.2f})"

    faults = runs[SwitchKind.EMBEDDED][0]
    rows = [[fault, *(cell(kind, fault) for kind in runs)] for fault in faults]
    print_table(("Seconds: median (worst)", *runs), rows)


if __name__ == "__main__":
    main()
