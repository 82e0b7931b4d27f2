"""`splitway status --demands`: the traffic matrix that a running controller measures."""

import itertools
import math
import sys
import time
from collections.abc import Iterator
from datetime import UTC, datetime
from pathlib import Path

from splitway.cli import output
from splitway.cli.controller_client import NotInChargeError, get_json
from splitway.controller.metering.totals import GapError, Measured, Totals, matrix_between
from splitway.errors import InputError, SplitwayError
from splitway.formats.exports.demands import MatrixFile


def measure_demands(controller: str, seconds: float) -> Measured:
    """The matrix of the next seconds, from the controller at `HOST:PORT`.

    Raises an InputError where demands cannot be measured, and a GapError if they were not.
    """
    earlier = _totals(controller, seconds)
    time.sleep(seconds)
    return matrix_between(earlier, _totals(controller, 0))


def record_demands(
    controller: str, path: Path, interval: float, count: int | None, as_json: bool
) -> None:
    """Write a matrix for each of `count` intervals, or else until Ctrl-C, as the scenario's rates.

    An interval that was not measured, or had no traffic, is a gap in the series.
    """
    file = MatrixFile(path)
    for result in itertools.islice(_intervals(controller, interval), count):
        now = datetime.now(UTC)
        if isinstance(result, str):
            if count == 1:
                raise SplitwayError(f"{path} is not written: {result}")
            output.complain("warning", f"no matrix for this interval: {result}")
            file.add_gap(now, result)
            continue
        notes = list(result.notes)
        if result.rate_scale != 1 and not file.count:
            notes.append(
                f"the network runs at {result.rate_scale:g} times the scenario's rates,"
                " so the measured ones are divided by that"
            )
        demands = {pair: rate / result.rate_scale for pair, rate in result.demands.items()}
        file.add(now, demands, notes)
        output.note_all(notes)
        _report(path, result._replace(demands=demands, notes=tuple(notes)), as_json)
    if not file.count:
        raise SplitwayError(f"{path} is not written: no interval had a matrix")


def _intervals(controller: str, interval: float) -> Iterator[Measured | str]:
    """The matrix of each interval, or why it has none. It goes on through a restart.

    An address at which no controller answers at first is an error.
    """
    earlier: Totals | str
    try:
        earlier = _totals(controller, interval)
    except NotInChargeError as error:
        earlier = str(error)
    start = time.monotonic()
    while True:
        # The times stay on their grid, and one that has been missed by half is passed over.
        elapsed = time.monotonic() - start
        time.sleep(math.floor(elapsed / interval + 1.5) * interval - elapsed)
        later: Totals | str
        try:
            later = _totals(controller, interval)
        except InputError:
            raise
        except SplitwayError as error:
            later = str(error)
        yield _between(earlier, later)
        earlier = later


def _between(earlier: Totals | str, later: Totals | str) -> Measured | str:
    if isinstance(later, str):
        return later
    if isinstance(earlier, str):
        return "the controller was not in charge at its start"
    try:
        measured = matrix_between(earlier, later)
    except GapError as error:
        return str(error)
    if not measured.demands:
        return "; ".join(["no traffic went from one edge to another", *measured.notes])
    return measured


def _totals(controller: str, next_in: float) -> Totals:
    return Totals.from_json(get_json(controller, f"/demands?next_in={next_in:f}"))


def _report(path: Path, measured: Measured, as_json: bool) -> None:
    demands = measured.demands
    if as_json:
        rows = [{"src": src, "dst": dst, "rate": rate} for (src, dst), rate in demands.items()]
        output.print_json(measured._asdict() | {"demands": rows})
    else:
        pairs = "1 demand" if len(demands) == 1 else f"{len(demands):,} demands"
        total = sum(demands.values())
        output.say(f"{path}: {pairs} of {total:,.2f} Mbit/s in all, over {measured.seconds:.1f} s")
    sys.stdout.flush()
