"""Which profile each switch runs, through reloads and restarts."""

import pytest

from splitway.service.snapshot import take_snapshot
from splitway.service.status_tables import profile_lines
from tests.service.bench import DIAMOND

LEAN = {"icmp": "off"}  # the bench has protection off


async def profiles(bench):
    return profile_lines(await take_snapshot(bench.daemon.fabric, set()))


def all_run(profile):
    return [f"The switches run the pipeline's {profile} profile."]


def has_loaded(bench):
    return any("will load" in message for message in bench.log.messages)


def test_a_profile_is_replaced_only_if_the_scenario_cannot_use_it(on_bench):
    async def reload(bench, **sections):
        bench.write(DIAMOND, **sections)
        refusal = await bench.reload()
        assert bench.delivers("p", "s")
        return refusal

    async def steps(bench):
        await bench.restart()
        assert await profiles(bench) == all_run("minimal")
        await reload(bench, policy=LEAN | {"routing": "congestion", "splitter": "masks"})
        assert not has_loaded(bench)
        assert "name the profile default" in await reload(bench, policy={}, profile="minimal")
        assert await profiles(bench) == all_run("minimal")

        await reload(bench, policy={})
        assert has_loaded(bench) and await profiles(bench) == all_run("default")
        await reload(bench, policy=LEAN)
        await bench.restart()
        assert not has_loaded(bench) and not bench.daemon.fabric.written
        assert await profiles(bench) == all_run("default")

        await reload(bench, policy=LEAN, profile="minimal")
        assert has_loaded(bench) and await profiles(bench) == all_run("minimal")

    on_bench(steps, policy=LEAN)


@pytest.mark.slow
def test_a_switch_that_missed_a_change_of_profile_works_beside_the_others(on_bench):
    async def steps(bench):
        await bench.restart()
        await bench.unplug("q")
        bench.write(DIAMOND, policy={})
        await bench.restart()
        await bench.plug_in("q")
        bench.write(DIAMOND, policy=LEAN)
        await bench.restart()
        assert await profiles(bench) == [
            "The default profile runs on switches p, s, r.",
            "The minimal profile runs on switch q.",
        ]
        assert bench.delivers("p", "s")

        bench.write(DIAMOND, policy={})
        await bench.reload()
        assert any(message.startswith("switch q will load") for message in bench.log.messages)
        assert await profiles(bench) == all_run("default")

    on_bench(steps, policy=LEAN)
