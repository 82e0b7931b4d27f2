import contextlib
import json
import os
import shutil
import subprocess
import sys

import pytest

from benchmarks.testbed import wait_until
from splitway import load_plugin, load_scenario, simulate, sweep
from tests.experiments.sweeps.scenario import SMALL
from tests.support import ROOT

pytest.importorskip("distributed")

# The first run that the doomed worker gets kills it.
PLUGIN = """
    import os, random, signal, splitway

    @splitway.register_planner
    def drawn(network, demands):
        if os.environ.get("DOOMED"):
            os.kill(os.getpid(), signal.SIGKILL)
        share = random.Random(0).random()
        return {"d": {"a": {"b": share, "c": 1 - share}}}
"""
SCHEDULER = """
import asyncio, distributed
async def serve():
    where = {"host": "127.0.0.1", "port": 0, "dashboard_address": "127.0.0.1:0"}
    async with distributed.Scheduler(**where, scheduler_file="scheduler.json") as scheduler:
        while len(scheduler.workers) < 2:
            await asyncio.sleep(0.05)
        open("ready", "w").close()
        await scheduler.finished()
asyncio.run(serve())
"""
WORKER = "dask worker --scheduler-file=scheduler.json --host=127.0.0.1 --no-nanny --no-dashboard"


@pytest.fixture
def cluster(tmp_path_factory):
    folder = tmp_path_factory.mktemp("cluster")  # so the workers cannot see the user's files
    with contextlib.ExitStack() as running:

        def start(*arguments, **variables):
            where = {"cwd": folder, "env": os.environ | variables}
            process = running.enter_context(subprocess.Popen([sys.executable, *arguments], **where))
            running.callback(process.kill)
            return process

        start("-c", SCHEDULER)
        worker = "-m", *WORKER.split(), "--dashboard-address=127.0.0.1:0", "--nthreads=1"
        doomed = start(*worker, DOOMED="1")
        start(*worker)
        wait_until((folder / "ready").exists, "the workers")
        yield json.loads((folder / "scheduler.json").read_text())["address"], doomed


@pytest.mark.slow
def test_a_cluster_gives_the_same_results_although_a_worker_dies(splitway, own_cache, cluster):
    address, doomed = cluster
    scenario = splitway.write("s.yaml", SMALL)
    plugin = splitway.write("p.py", PLUGIN)
    command = "simulate", scenario, "--plugin", plugin, "--seeds=4", "--compare", "drawn", "--fresh"
    there = splitway.json(*command, "--cluster", address)
    assert doomed.wait(60) == -9
    assert there == splitway.json(*command)
    assert len({run["measured_mlu"] for run in there["runs"]}) > 1


@pytest.mark.slow
def test_a_worker_needs_no_file_of_a_program_or_its_controller(
    own_cache, cluster, tmp_path, own_registries
):
    address, _ = cluster
    folder = shutil.copytree(ROOT / "topo", tmp_path / "topo")
    load_plugin(folder / "letflow.py")
    changes = {"traffic.duration": 2, "traffic.warmup": 0}
    scenario = load_scenario(folder / "letflow.yaml", changes=changes)
    shutil.rmtree(folder)
    there = sweep(scenario, seeds=2, cluster=address)
    assert there["goodput"] == [simulate(scenario, seed=seed).goodput for seed in (0, 1)]


def test_a_wrong_address_is_named(splitway, own_cache):
    command = "simulate", splitway.write("s.yaml", SMALL), "--cluster=nonsense://x"
    assert "no Dask scheduler answers at nonsense://x" in splitway(*command, code=2).stderr
