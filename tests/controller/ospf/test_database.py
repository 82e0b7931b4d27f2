import asyncio

import pytest
from hypothesis import given
from hypothesis import strategies as st

from splitway.controller.ospf.database import links_by_address, view_of
from splitway.controller.ospf.vty import show
from splitway.errors import SplitwayError
from tests.support import DIAMOND, site_of

SITE = site_of(DIAMOND)
LINKS = links_by_address(SITE)


def database(without=(), aged=""):
    """As FRR 8 nests it. Link n costs n + 1."""

    def lsa(node):
        own = [(at, n) for at, n in LINKS.items() if DIAMOND.links[n].src == node]
        links = {
            f"link{n}": {"neighborRouterId": "x", "routerInterfaceAddress": at, "tos0Metric": n + 1}
            for at, n in own
            if n not in without
        }
        return {"lsaAge": 3600 if node in aged else 5, "routerLinks": links}

    return {"routerId": "x", "routerLinkStates": {"areas": {"0": list(map(lsa, DIAMOND.nodes))}}}


def test_a_link_counts_only_while_both_ends_advertise_it():
    assert view_of(database(), SITE, LINKS, "a").costs == {n: n + 1 for n in range(8)}
    assert view_of(database(without=[1]), SITE, LINKS, "a").costs.keys() == set(range(2, 8))
    assert view_of(database(aged="b"), SITE, LINKS, "a").nodes == set("acd")


def test_what_is_left_of_a_part_that_is_cut_off_is_not_believed():
    assert view_of(database(without=[0, 4]), SITE, LINKS, "a") == ({}, {"a"}, set())


def with_broadcast(ends, listed="ab", age=5):
    """The links in `ends` become those of one broadcast network, whose LSA has `listed`."""
    routers = database()
    designated = next(address for address, n in LINKS.items() if n == 0)
    for node, lsa in zip(DIAMOND.nodes, routers["routerLinkStates"]["areas"]["0"], strict=True):
        lsa |= {"linkStateId": node, "advertisingRouter": node}
        for n in ends:
            link = lsa["routerLinks"].get(f"link{n}", {})
            if link.pop("neighborRouterId", None):
                link["designatedRouterAddress"] = designated
    attached = {node: {"attachedRouterId": node} for node in listed}
    network = {"lsaAge": age, "linkStateId": designated, "attchedRouters": attached}  # FRR's typo
    return [routers, {"routerId": "x", "networkLinkStates": {"areas": {"0": [network]}}}]


def test_a_broadcast_network_is_a_link_with_its_routers_costs():
    view = view_of(with_broadcast([0, 1]), SITE, LINKS, "a")
    assert view.costs == {n: n + 1 for n in range(8)}


@pytest.mark.parametrize(
    "content",
    [with_broadcast([0]), with_broadcast([0, 1], listed="a"), with_broadcast([0, 1], age=3600)],
    ids=["the types differ", "a router is not listed", "the network is withdrawn"],
)
def test_a_broadcast_network_that_ospf_would_not_cross_is_no_link(content):
    assert view_of(content, SITE, LINKS, "a").costs.keys() == set(range(2, 8))


def test_only_current_stub_networks_count():
    def lsa(age, address):
        link = {"networkAddress": address, "networkMask": "255.255.255.0"}
        return {"lsaAge": age, "routerLinks": {"link0": link}}

    view = view_of([lsa(5, "10.0.1.0"), lsa(3600, "10.0.2.0")], SITE, LINKS, "a")
    assert view.stub_networks == {"10.0.1.0/255.255.255.0"}


KEYS = st.sampled_from(
    [
        *("routerLinks", "lsaAge", "neighborRouterId", "routerInterfaceAddress", "linkStateId"),
        *("designatedRouterAddress", "attachedRouterId", "advertisingRouter"),
    ]
)
VALUES = st.none() | st.integers() | st.sampled_from(list(LINKS))


@given(st.recursive(VALUES, lambda inner: st.lists(inner) | st.dictionaries(KEYS, inner)))
def test_a_database_without_costs_has_no_links(content):
    assert view_of(content, SITE, LINKS, "a") == ({}, {"a"}, set())


@pytest.mark.parametrize(
    ("answer", "cause"), [(b"{}", "no whole answer"), (b"% Unknown\0\0\0\2", "not answer in JSON")]
)
def test_a_daemon_that_answers_badly_is_named(tmp_path, monkeypatch, answer, cause):
    async def serve(reader, writer):
        await reader.readuntil(b"\0")
        writer.write(answer)
        writer.close()

    async def ask():
        async with await asyncio.start_unix_server(serve, "ospfd.vty"):
            await show("ospfd.vty", "ip ospf")

    monkeypatch.chdir(tmp_path)
    with pytest.raises(SplitwayError, match=cause):
        asyncio.run(ask())
