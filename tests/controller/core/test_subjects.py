import pytest

from splitway.controller.core.subjects import (
    Component,
    HostSubject,
    LinkLossSubject,
    LinkSubject,
    SwitchPart,
    SwitchSubject,
)
from tests.support import network_of, site_of

SITE = site_of(network_of("ab", "bc"))
B_TO_C = 2


@pytest.mark.parametrize(
    ("subject", "text"),
    [
        (Component.LABEL_POOL, "label pool"),
        (SwitchSubject("a"), "switch a"),
        (SwitchSubject("a", SwitchPart.FLOWS), "flows of a"),
        (SwitchSubject("a", SwitchPart.OSPFD), "ospfd of a"),
        (SwitchSubject("a", SwitchPart.PORTS), "ports of a"),
        (SwitchSubject("a", SwitchPart.TABLES), "tables of a"),
        (LinkSubject.of(SITE, B_TO_C), "link from b port 3 to c"),
        (LinkLossSubject.of(SITE, B_TO_C), "loss on the link from b port 3 to c"),
        (HostSubject("h1"), "host h1"),
    ],
    ids=str,
)
def test_each_subject_has_its_released_text(subject, text):
    assert f"{subject}" == text


def test_a_links_loss_is_a_problem_apart_from_the_link():
    problems = {LinkSubject.of(SITE, B_TO_C): "it is dead"}
    assert LinkSubject("b", 3, "c") in problems
    assert LinkLossSubject.of(SITE, B_TO_C) not in problems
