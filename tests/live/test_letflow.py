"""The example of a user's program and its controller, in the lab."""

import json
import re

import pytest

from tests.live.commands import execs, iperf_server, until


@pytest.mark.slow
def test_it_carries_tcp_before_and_after_a_cut(isolated, switch_kind):
    isolated("examples", "topo")
    splitway = " ".join(isolated.command()[len(isolated.prefix) :])
    commands = execs(
        *iperf_server("h3"),
        "h1 iperf3 -c h3 -n 2M -P 4 -J --logfile both.json",
        "link a b down",
        until("s1", f"{splitway} status --interval 0.1 | grep -q dead"),
        "h1 iperf3 -c h3 -n 1M -P 4 -J --logfile cut.json",
        f"sh {splitway} status --interval 0.1",
    )
    lab = ("lab", "topo/letflow.yaml", "--plugin", "topo/letflow.py", "--switch", switch_kind)
    output = isolated(*lab, *commands).stdout
    for name in ("both.json", "cut.json"):
        report = json.loads((isolated.folder / name).read_text())
        assert report["end"]["sum_received"]["bytes"] > 200_000
    assert re.search(r"a \(s1\) > b \(s2\) +2 +dead", output)
    assert "letflow.json runs on switches a, b, d, c." in output
