import asyncio

import pytest
from hypothesis import given
from hypothesis import strategies as st

from splitway.errors import SplitwayError
from splitway.ospf.database import links_by_address, view_of
from splitway.ospf.vty import show
from tests.support import DIAMOND, site_of

SITE = site_of(DIAMOND)
LINKS = links_by_address(SITE)


def database(without=(), aged=""):
    """As FRR 8 nests it. Link n costs n + 1."""

    def lsa(node):
        own = (each for each in LINKS.items() if DIAMOND.links[each[1]].src == node)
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
    assert view_of(database(without=[0, 4]), SITE, LINKS, "a") == ({}, {"a"})


KEYS = st.sampled_from(["routerLinks", "lsaAge", "neighborRouterId", "routerInterfaceAddress"])
VALUES = st.none() | st.integers() | st.sampled_from(list(LINKS))


@given(st.recursive(VALUES, lambda inner: st.lists(inner) | st.dictionaries(KEYS, inner)))
def test_a_database_without_costs_has_no_links(content):
    assert view_of(content, SITE, LINKS, "a") == ({}, {"a"})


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
