import pytest

from splitway.errors import SplitwayError
from splitway.lab.names import in_mininets_names
from tests.support import DIAMOND, site_of

SITE = site_of(DIAMOND, edges="ad")  # a, b, d and c are s1 to s4


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        ("link a s2 down", "link s1 s2 down"),
        ("switch 'c' stop", "switch s4 stop"),
        ("a ping -c 1 d", "h1 ping -c 1 10.0.3.1"),
        ("h1 traceroute b", "h1 traceroute 172.31.0.2"),
        ("h1 ping s3", "h1 ping 172.31.0.3"),
        ("a ip a", "h1 ip a"),
        ("pingall", "pingall"),
        ("iperf a d", "iperf h1 h3"),
        ("iperfudp 5M h3 a", "iperfudp 5M h3 h1"),
        ("d vtysh -c 'show ip route'", "s3 vtysh -c 'show ip route'"),
        ("a vtysh", "s1_ospf vtysh"),
        ("s1 vtysh", "s1_ospf vtysh"),
    ],
)
def test_either_name_will_do(typed, meant):
    known = {"h1", "h3", "s1", "s1_ospf", "s2", "s3", "s4", "link"}
    assert in_mininets_names(typed, SITE, known).strip() == meant


@pytest.mark.parametrize("switch", ["s1", "b"])
def test_a_switch_has_no_address_under_a_users_program(switch):
    site = SITE.with_linux_hosts()
    known = {"h1", "h3", "s1", "s2", "s3", "s4"}
    assert in_mininets_names("a ping d", site, known) == "h1 ping 10.0.3.1"
    with pytest.raises(SplitwayError, match=f"{switch} has no address"):
        in_mininets_names(f"h1 ping {switch}", site, known)
