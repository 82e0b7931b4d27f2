import json
import sys

from scapy.utils import RawPcapReader

from splitway.pipeline.echoes import is_supervision
from splitway.traffic.frames import five_tuple_of
from tests.live import long_and_new_flow
from tests.live.commands import PATIENT
from tests.live.long_and_new_flow import LONG_FLOW, NEW_FLOW


def labels_by_source_port(capture):
    found = {}
    for frame, _ in RawPcapReader(str(capture)):
        if not is_supervision(frame):
            label = int.from_bytes(frame[14:17]) >> 4
            found.setdefault(five_tuple_of(frame).src_port, set()).add(label)
    return found


def test_a_new_flow_gets_a_new_label_a_long_one_keeps_its_own_which_is_then_collected(
    isolated, switch_kind
):
    # Little traffic marks a link, which then stays marked. The detour is too wide for that.
    routing = {"kind": "congestion", "warning": 0.01, "hysteresis": 0.01, "interval": 0.3}
    policy = {"routing": routing, "pinning": 3} | PATIENT
    links = [["a", "b", 10], ["b", "d", 10], ["a", "c", 900], ["c", "e", 900], ["e", "d", 900]]
    content = {"network": {"links": links}, "edges": ["a", "d"], "policy": policy}
    scenario = isolated.write("sticky.yaml", json.dumps(content))
    sender = f"h1 timeout 200 {sys.executable} {long_and_new_flow.__file__} {isolated.prefix[1]}"
    isolated("lab", scenario, "--switch", switch_kind, "--pcaps", ".", "--exec", sender)

    short, detour = (labels_by_source_port(isolated.folder / f"s1-eth{n}_out.pcap") for n in (2, 3))
    (old,) = short[LONG_FLOW]
    (new,) = detour[NEW_FLOW]
    assert (LONG_FLOW in detour, NEW_FLOW in short, old == new) == (False, False, False)
