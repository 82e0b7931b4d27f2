from splitway.controller.core.subjects import (
    Component,
    LinkLossSubject,
    LinkSubject,
    SwitchPart,
    SwitchSubject,
)
from splitway.service.lab_names import lab_name


def test_switches_and_links_get_their_names_in_the_lab():
    names = {"a": "s1", "s2": "s2"}
    assert lab_name(SwitchSubject("a", SwitchPart.PORTS), names) == "s1"
    assert lab_name(LinkSubject("a", 2, "s2"), names) == "s1 to s2"
    assert lab_name(LinkLossSubject("s2", 2, "a"), names) == "s2 to s1"
    assert lab_name(Component.NETWORK, names) is None


def test_names_that_do_not_differ_are_not_repeated():
    names = {"s1": "s1", "s2": "s2"}
    assert lab_name(SwitchSubject("s1"), names) is None
    assert lab_name(LinkSubject("s1", 2, "s2"), names) is None
