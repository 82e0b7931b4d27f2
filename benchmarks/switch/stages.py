"""What each stage costs on BMv2: its CPU time for a packet, with the stage taken out."""

import contextlib
import copy
import json
import random
from collections.abc import Callable
from pathlib import Path

from benchmarks.switch.census import KINDS, census
from benchmarks.switch.open_loop import Sender
from benchmarks.switch.programs import (
    Program,
    every_stage,
    one_switch,
    plain_router,
    running,
    without_protection,
)
from softswitch.description import Json
from splitway.cli.output import print_table
from splitway.model.choices import SwitchKind
from splitway.model.site import Site
from splitway.traffic.flows import random_flow
from splitway.traffic.frames import UDP, udp_frame

ROUNDS = 3


def edited(program: Program, change: Callable[[Json], object]) -> Program:
    """The program with a change to its JSON."""
    config = copy.deepcopy(program[0])
    document = json.loads(config.p4_device_config)
    change(document)
    config.p4_device_config = json.dumps(document).encode()
    return config, program[1]


def cases(site: Site) -> dict[str, Program]:
    """The plain router, our whole pipeline, and variants of it that each lack one thing."""
    whole = every_stage(site)

    def skip_verifying(document: Json) -> None:
        document["checksums"] = [each for each in document["checksums"] if not each["verify"]]

    return {
        "plain router": plain_router(site),
        "Splitway": whole,
        "no protection": without_protection(whole),
        "no flow table": every_stage(site, idle=0),
        "no bins": every_stage(site, bins=1),
        "no rules": every_stage(site, rules=0),
        "no checksum check": edited(whole, skip_verifying),
        "no egress": edited(whole, lambda each: each["pipelines"][1].update(init_table=None)),
    }


def microseconds_a_packet(site: Site, program: Program) -> float:
    """BMv2's CPU time, over all threads. Other work only adds to it, so the least is taken."""
    with running(site, SwitchKind.BMV2, program) as net, contextlib.closing(Sender(net, site)) as s:
        threads = Path(f"/proc/{net['s1'].process.pid}/task")

        def used() -> int:
            return sum(int(each.read_text().split()[0]) for each in threads.glob("*/schedstat"))

        def one_trial() -> float:
            before = used()
            trial = s.trial(rate=6000, seconds=0.2, burst=32)
            return (used() - before) / 1000 / trial.arrived

        return min(one_trial() for _ in range(6))


def main() -> None:
    """Print a row for each case. The cases take turns."""
    site = one_switch()
    programs = cases(site)
    near, far = site.wiring.hosts
    flow = random_flow(near, far, UDP, random.Random(0))._replace(dst=int(far.address.ip))
    rounds = [[microseconds_a_packet(site, p) for p in programs.values()] for _ in range(ROUNDS)]
    frame = udp_frame(near, flow, 60)
    rows = []
    for (name, program), *times in zip(programs.items(), *rounds, strict=True):
        counts = census(program, near.port, frame).values()
        rows.append((name, *map(str, counts), f"{min(times):.1f}"))
    print_table(("Case", *map(str.capitalize, KINDS), "CPU µs"), rows)


if __name__ == "__main__":
    main()
