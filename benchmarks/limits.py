"""Reads an input at each stated limit, and one past it, with 4 GB of memory."""

import itertools
import json
import resource
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path

from splitway.cli.output import print_table

_MEMORY = 4 << 30
_LOAD = "import splitway; splitway.load_scenario"
_NETWORK = f"{_LOAD}('input')"
_TRAFFIC = "import splitway; splitway.load_traffic('input')"


def _with_ring(nodes: int, argument: str = "demands") -> str:
    return f"{_LOAD}('ring{nodes}.txt', {argument}='input')"


def _pairs(nodes: int, count: int) -> Iterator[tuple[int, int]]:
    return itertools.islice(itertools.cycle(itertools.permutations(range(nodes), 2)), count)


def _links(cables: int) -> Iterator[tuple[int, int]]:
    return ((n % 1000, (n + 1 + n // 1000) % 1000) for n in range(cables))


def _address(number: int) -> str:
    """Counts up from 100.100.100.100, so that the rows are long."""
    return ".".join(map(str, (0x64646464 + number).to_bytes(4)))


def _node_link(cables: int) -> str:
    edges = [{"source": a, "target": b, "capacity": 10} for a, b in _links(cables)]
    graph = {"demands": {"0": {"1": 1}}}
    return json.dumps({"directed": False, "graph": graph, "nodes": [*range(1000)], "edges": edges})


# By name: how the input is read, the limit, and the lines of an input of some size.
_CASES: dict[str, tuple[str, int, Callable[[int], Iterable[str]]]] = {
    "traffic, rows": (
        _TRAFFIC,
        10_000_000,
        lambda n: itertools.chain(
            ["dst,bytes,start,rate"],
            (f"{_address(k)},{k + 1000},{k / 7:.8f},123456.789" for k in range(n)),
        ),
    ),
    "traffic with units, rows": (
        _TRAFFIC,
        10_000_000,
        lambda n: itertools.chain(["dst;bytes"], (f"1.1.1.1;{k},5 kB" for k in range(n))),
    ),
    "JSON, values": (
        _NETWORK,
        20_000_000,
        lambda n: [
            _node_link(1000)[:-1] + ', "😀": [',
            *['{"a":{}},' * 1000] * (n // 4000 - 5),
            "0]}",
        ],
    ),
    "node-link JSON, links": (_NETWORK, 200_000, lambda n: [_node_link(n // 2)]),
    "GML, values": (
        _NETWORK,
        2_000_000,
        lambda n: [
            "graph [ node [ id 0 ] node [ id 1 ] edge [ source 0 target 1 ]",
            "a 1 " * (n - 9),
            "]",
        ],
    ),
    "DOT, words": (_NETWORK, 4_000_000, lambda n: ["graph { a -- b", "a " * (n - 9), "}"]),
    "YAML, values": (
        f"import os; os.rename('input', 'n.yaml'); {_LOAD}('n.yaml')",
        2_000_000,
        lambda n: [
            "network: ring1000.txt",
            "demands:",
            *(f"- [{a},{b},1]" for a, b in _pairs(1000, n // 4 - 9)),
        ],
    ),
    "demands, pairs": (
        _with_ring(2100),
        4_000_000,
        lambda n: itertools.chain(["src,dst,rate"], (f"{a},{b},1.5" for a, b in _pairs(2100, n))),
    ),
    "a series, rows": (
        _with_ring(100),
        10_000_000,
        lambda n: itertools.chain(
            ["time,src,dst,rate"],
            (f"{k // 9900},{a},{b},{k / 7:.3f}" for k, (a, b) in enumerate(_pairs(100, n))),
        ),
    ),
    "flattened matrices, rates": (
        _with_ring(100),
        25_000_000,
        lambda n: [" ".join(f"{k / 7:.5f}" for k in range(10_000))] * (n // 10_000),
    ),
    "flows, rows": (
        _with_ring(100, "flows"),
        1_000_000,
        lambda n: itertools.chain(
            ["pattern,ingress,egress,rate"], (f"{_address(k)},1,2|3,1.5" for k in range(n))
        ),
    ),
}


def _read(code: str, folder: Path) -> str:
    """The seconds and the megabytes that it took, and whether it was refused."""
    peak = "import atexit, resource; atexit.register(lambda: print(resource.getrusage(0)[2] >> 10))"
    started = time.monotonic()
    result = subprocess.run(
        [sys.executable, "-c", f"{peak}; {code}"],
        cwd=folder,
        capture_output=True,
        text=True,
        check=False,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_AS, (_MEMORY, _MEMORY)),
    )
    ending = "refused" if "the limit" in result.stderr or "more than" in result.stderr else "read"
    if result.returncode and ending == "read":
        ending = result.stderr.strip().splitlines()[-1][:80]
    return f"{ending} in {time.monotonic() - started:.1f} s, {result.stdout.strip()} MB"


def main() -> None:
    """Print a row for each limit whose name has one of the arguments in it, or for all."""
    words = sys.argv[1:]
    rows = []
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        for nodes in (100, 1000, 2100):
            ring = "".join(f"{n} {(n + 1) % nodes} 10\n" for n in range(nodes))
            (folder / f"ring{nodes}.txt").write_text(ring)
        for name, (code, limit, lines) in _CASES.items():
            if words and not any(word in name for word in words):
                continue
            row = [name, f"{limit:,}"]
            for size in (limit, limit + limit // 50):
                with (folder / "input").open("w", encoding="utf-8") as file:
                    file.writelines(line + "\n" for line in lines(size))
                row.append(_read(code, folder))
            rows.append(row)
            print(*row, sep="; ", file=sys.stderr)
    print_table(("Input", "Limit", "At the limit", "2% past it"), rows)


if __name__ == "__main__":
    main()
