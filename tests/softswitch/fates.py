"""A switch that runs `fates.p4`, and the frames and source lines that its tests need."""

import tempfile
from pathlib import Path

from finsy.proto import p4r
from scapy.layers.inet import IP, UDP
from scapy.layers.l2 import Ether

from softswitch.device import Device
from splitway.formats.programs.entries import read_entries
from tests.compiled import config_of, program_of

SOURCE = Path(__file__).with_name("fates.p4")
MAC = "08:00:00:00:02:11"


def place_of(word):
    """The file and the line that ends with a comment of this word."""
    lines = SOURCE.read_text().splitlines()
    (number,) = (n for n, line in enumerate(lines, 1) if line.endswith(f"// {word}"))
    return f"{SOURCE.name}:{number}"


def route(action, *arguments):
    return f"table_add routes {action} 10.0.2.0/24 => {' '.join(map(str, arguments))}"


def rule(action, *arguments):
    return f"table_add rules {action} 0&&&0x30 1->255 => {' '.join(map(str, arguments))} 7"


def group(*ports):
    return f"mc_mgrp_create 1\nmc_node_create 1 {' '.join(map(str, ports))}\nmc_node_associate 1 0"


def frame(**ip_fields):
    ethernet = Ether(src="08:00:00:00:01:11", dst="02:00:00:01:00:01")
    return bytes(ethernet / IP(src="10.0.1.1", dst="10.0.2.1", **ip_fields) / UDP())


def device_with(detail, *commands):
    device = Device()
    device.detail = detail
    commit = p4r.SetForwardingPipelineConfigRequest.VERIFY_AND_COMMIT
    device.set_pipeline(commit, config_of("softswitch/fates.p4"))
    with tempfile.NamedTemporaryFile("w") as file:
        print(*commands, sep="\n", file=file, flush=True)
        writes = (
            read_entries(Path(file.name), program_of("softswitch/fates.p4")) if commands else ()
        )
    errors = device.entities.write_encoded(b"".join(each.update for each in writes))
    assert not any(errors), errors
    return device
