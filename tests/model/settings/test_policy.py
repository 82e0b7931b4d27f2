import pytest

from splitway.model.settings.policy import DEFAULT_PIN_IDLE, FLOWLET_GAP, PolicySettings

PLACEMENT = {"kind": "placement", "flows": "-", "controller": "a", "memory": 1}


@pytest.mark.parametrize(
    ("policy", "cause"),
    [
        ({"routing": "reactive", "rules": [{"path": ["a", "b"]}]}, "has no labels"),
        ({"routing": PLACEMENT, "miss": "controller"}, "to itself"),
        ({"routing": PLACEMENT, "rules": [{"action": "drop"}]}, "to itself"),
        ({"balancer": "thr", "splitter": "direct"}, "needs the splitter bins"),
        ({"balancer": "masks"}, "needs the splitter masks"),
        ({"splitter": {"kind": "bins", "traffic": "t.csv"}}, "only masks"),
        ({"splitter": {"kind": "bins", "cache": 4}}, "only fast_switching"),
        ({"splitter": {"kind": "single", "hash": "modulo"}}, "uses no hash"),
        ({"routing": {"kind": "congestion", "warning": 0.9}}, "warning < congested"),
    ],
)
def test_choices_that_do_not_go_together_are_refused(policy, cause):
    with pytest.raises(ValueError, match=cause):
        PolicySettings(**policy)


@pytest.mark.parametrize(
    ("policy", "idle"),
    [
        ({}, 0),
        ({"balancer": "thr"}, 0),
        ({"pinning": "on"}, DEFAULT_PIN_IDLE),
        ({"splitter": "fast_switching"}, DEFAULT_PIN_IDLE),
        ({"routing": "adaptive"}, DEFAULT_PIN_IDLE),
        ({"routing": "congestion"}, DEFAULT_PIN_IDLE),
        ({"splitter": "flowlet"}, FLOWLET_GAP),
        ({"balancer": "balanced"}, FLOWLET_GAP),
        ({"balancer": "balanced", "pinning": "off"}, 0),
    ],
)
def test_only_what_needs_pins_has_them_unless_told(policy, idle):
    assert PolicySettings(**policy).pin_idle == idle


def test_a_section_may_be_just_on_or_off():
    assert PolicySettings(protection="off").protection is None
    assert PolicySettings(protection="on") == PolicySettings()


def test_a_move_needs_both_a_busy_link_and_a_gain():
    routing = PolicySettings(routing={"kind": "adaptive", "threshold": 0.1, "floor": 0.2}).routing
    assert routing.is_worth_moving(present=0.56, best=0.5)
    assert not routing.is_worth_moving(present=0.54, best=0.5)
    assert not routing.is_worth_moving(present=0.19, best=0.1)
