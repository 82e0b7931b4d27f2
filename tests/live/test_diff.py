"""`splitway diff` beside a running lab."""

import asyncio
import json
import signal
import sys

import pytest

from benchmarks.testbed import wait_until
from splitway.p4runtime.grpc_transport import GrpcTransport
from splitway.p4runtime.switch import Switch
from splitway.pipeline.compiled import pipeline_config
from tests.live.commands import execs
from tests.live.switch_kinds import needs_bmv2

NODES = "abcd"
GET_STATUS = """
import http.client, time
time.sleep(0.2)
connection = http.client.HTTPConnection("127.0.0.1", 9464)
connection.request("GET", "/status")
print(connection.getresponse().read().decode())
"""


def write(isolated, links):
    content = {
        "network": {"capacity": "40G", "links": [list(link) for link in links]},
        "demands": [["a", "d", "50G"]],
        "policy": {"probes": {"misses": 50}, "protection": {"interval": 0.1, "misses": 50}},
    }
    return isolated.write("scenario.yaml", json.dumps(content))


async def print_entries():
    """Print every entry of the lab's switches but the lease, one a line, as they read it out."""
    for index, node in enumerate(NODES):
        transport = GrpcTransport(f"127.0.0.1:{50051 + index}", index)
        transport.open_channel()
        tables = await Switch(node, transport, pipeline_config()).read_tables()
        for table in tables.keys() - {"lease"}:
            for key, action in tables[table].items():
                print(json.dumps([node, table, key, action]))
        await transport.close()


def held(isolated):
    rows = map(json.loads, isolated.run(sys.executable, __file__).splitlines())
    return {(node, table, json.dumps(key)): action for node, table, key, action in rows}


def written(isolated):
    """The controller's count of its updates, or None while it reloads."""
    page = isolated.run(sys.executable, "-IS", "-c", GET_STATUS)
    return json.loads(page).get("entries_written")


@pytest.mark.slow
@needs_bmv2
def test_diff_writes_nothing_and_the_reload_then_writes_what_it_said(isolated):
    scenario = write(isolated, ["ab", "ac", "bd", "cd", "bc"])
    with isolated.started("lab", scenario, *execs("sh echo up", "h1 sleep 999"), until="up") as lab:
        before = held(isolated)
        count = written(isolated)
        write(isolated, ["cb", "dc", "bd", "ca", "ab"])
        assert "No different" in isolated("diff", scenario, "--exit-code").stdout
        write(isolated, ["ac", "bd", "cd", "bc"])
        files = sorted(isolated.folder.rglob("*"))
        found = isolated.json("diff", scenario)
        assert (held(isolated), written(isolated)) == (before, count)
        assert sorted(isolated.folder.rglob("*")) == files

        lab.send_signal(signal.SIGHUP)
        wait_until(lambda: written(isolated) == found["written"] != count, "the reload's writes")
        after = held(isolated)
        changed = {key for key in before | after if before.get(key) != after.get(key)}
        assert changed == {
            (entry["node"], entry["table"], json.dumps(list(entry["match"].values())))
            for entry in found["entries"]
        }
        assert "No different" in isolated("diff", scenario).stdout


if __name__ == "__main__":
    asyncio.run(print_entries())
