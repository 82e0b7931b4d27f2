import sys

from scapy.utils import RawPcapReader

from splitway.traffic.frames import five_tuple_of
from splitway.traffic.lldp import is_lldp
from tests.support import ROOT

LONG_FLOW, NEW_FLOW = 40001, 40002
# Prints the labels that switch b holds, as a backup client.
LABELS_AT_B = """
import grpc
from finsy.proto import p4r, p4r_grpc
from splitway.pipeline.compiled import pipeline_codec
table = pipeline_codec().tables["labels"]
channel = grpc.insecure_channel("127.0.0.1:50052", [("grpc.enable_http_proxy", 0)])
stub = p4r_grpc.P4RuntimeStub(channel)
request = p4r.ReadRequest(device_id=1, entities=[{"table_entry": {"table_id": table.id}}])
print("labels:", *(table.decode(e.table_entry)[0] for r in stub.Read(request) for e in r.entities))
"""


def labels_by_source_port(capture):
    found = {}
    for frame, _ in RawPcapReader(str(capture)):
        if is_lldp(frame):
            continue
        found.setdefault(five_tuple_of(frame).src_port, set()).add(
            int.from_bytes(frame[14:17]) >> 4
        )
    return found


def test_a_new_flow_gets_a_new_label_a_long_one_keeps_its_own_which_is_then_collected(
    isolated, switch_kind
):
    show = f"sh {sys.executable} {isolated.write('labels.py', LABELS_AT_B)}"
    # With this hysteresis the link stays marked, so new flows do not return to the old label.
    text = (
        (ROOT / "topo/congestion.yaml").read_text().replace("warning:", "hysteresis: 0.4, warning:")
    )
    scenario = isolated.write("sticky.yaml", text)
    commands = [
        "h3 iperf3 -s -D; iperf3 -s -D -p 5202; sleep 0.2",
        f"h1 iperf3 -c h3 --cport {LONG_FLOW} -t 4 >/dev/null & sleep 2",
        f"h1 iperf3 -c h3 -p 5202 --cport {NEW_FLOW} -b 1M -t 1 >/dev/null",
        show,
        "h1 wait; sleep 3",
        show,
    ]
    options = [word for command in commands for word in ("--exec", command)]
    result = isolated("lab", scenario, "--switch", switch_kind, "--pcaps", ".", *options)

    short, detour = (labels_by_source_port(isolated.folder / f"s1-eth{n}_out.pcap") for n in (2, 3))
    (old,), (new,) = short[LONG_FLOW], detour[NEW_FLOW]
    assert (LONG_FLOW in detour, NEW_FLOW in short, old == new) == (False, False, False)
    during, after = (line.split() for line in result.stdout.splitlines() if "labels:" in line)
    assert (str(old) in during, str(old) in after) == (True, False)
