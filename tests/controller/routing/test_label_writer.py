import contextlib
import random

import pytest

from splitway.algorithms.labels.allocator import LabelAllocator, PoolEmptyError
from splitway.algorithms.labels.fec import EgressFec
from splitway.algorithms.labels.paths import lsp_from
from splitway.algorithms.planning.routing import Router
from splitway.controller.core.fabric import Fabric
from splitway.controller.routing.label_writer import LabelWriter
from splitway.model.settings.policy import PolicySettings
from tests.support import network_of, site_of

SITE = site_of(network_of("ab", "ac", "bc", "bd", "cd", "ce", "de"), edges="abe")


def new_writer(policy):
    fabric = Fabric(SITE, {}, lambda: 0)
    return fabric.configs, LabelWriter(fabric, PolicySettings.model_validate(policy))


def random_lsp(generator, egress):
    network = SITE.network
    weights = [generator.randint(1, 2) for _ in network.links]
    shares = Router(network, weights).shares_toward(egress)
    return lsp_from(network, SITE.wiring.hosts_at, egress, shares)


def edit(allocator, generator):
    """Give an egress a new label, change one in place, or evict one."""
    egress = generator.choice("abe")
    lsp = random_lsp(generator, egress)
    kind = generator.randrange(3)
    if kind == 0:
        allocator.installed[allocator.current[EgressFec(egress)]] = lsp
    elif kind == 1 and allocator.retired:
        allocator.evict(generator.choice(allocator.retired))
    else:
        with contextlib.suppress(PoolEmptyError):
            allocator.assign(EgressFec(egress), lsp)


@pytest.mark.parametrize("splitter", ["auto", "masks"])
def test_a_series_of_changes_gives_what_a_new_writer_would(splitter):
    policy = {"splitter": splitter, "pinning": "on"}
    generator = random.Random(0)
    allocator = LabelAllocator(range(16, 200), idle=1)
    for egress in "abe":
        allocator.assign(EgressFec(egress), random_lsp(generator, egress))
    configs, writer = new_writer(policy)
    writer.write(allocator, {}, frozenset())
    for _ in range(60):
        edit(allocator, generator)
        excluded = frozenset(generator.sample(range(14), generator.randrange(2)))
        writer.write(allocator, {}, excluded)
        expected, fresh = new_writer(policy)
        for label in allocator.retired:  # which has groups only if it was once current
            once = allocator.copy()
            once.make_current(EgressFec(allocator.installed[label].egress), label)
            fresh.write(once, {}, excluded)
        fresh.write(allocator, {}, excluded)
        for node, config in configs.items():
            wanted = expected[node]
            assert config.labels == wanted.labels
            assert config.egresses == wanted.egresses
            assert config.pinnable == wanted.pinnable
            hops = {group_id: group.hops for group_id, group in config.groups.items()}
            assert hops == {group_id: group.hops for group_id, group in wanted.groups.items()}
