"""Plays a packet test in p4c's STF format on the embedded switch, through P4Runtime."""

import re
from collections import defaultdict
from collections.abc import Iterable
from typing import Any

from finsy.proto import p4i, p4r

from softswitch.device import Device

_CALL = re.compile(r"(?P<keys>.*?)(?P<action>\S+?)\s*\((?P<arguments>.*)\)\s*")
_PAIR = re.compile(r"([^\s,:]+)\s*:\s*([^\s,]+)")
_DIGIT_BITS = {"0x": 4, "0b": 1}


class WrongError(Exception):
    """The switch did not do what the test expects."""


class Player:
    """Plays one test on a `device` that has its program, which `info` describes."""

    def __init__(self, device: Device, info: p4i.P4Info) -> None:
        self._device = device
        self._info = info
        self._nodes: list[list[dict[str, int]]] = []
        self._groups: dict[int, list[dict[str, int]]] = defaultdict(list)
        self._expected: dict[int, list[str]] = defaultdict(list)
        self._left: dict[int, list[str]] = defaultdict(list)

    def play(self, text: str) -> int:
        """Return how many frames were compared. Raises WrongError if any differs."""
        for line in text.splitlines():
            words = line.partition("#")[0].split()
            if words:
                getattr(self, f"_do_{words[0].lower()}")(*words[1:])
        ports = sorted(self._expected.keys() | self._left.keys())
        return sum(self._compare(port) for port in ports)

    def _compare(self, port: int) -> int:
        """By p4c's rules: `*` is any digit, and a frame may be longer unless `$` ends it."""
        patterns = self._expected[port]
        frames = self._left[port]
        if "" in patterns:  # which stands for anything at all
            return 0
        if len(patterns) != len(frames):
            raise WrongError(f"{len(frames)} frames left port {port}, not {len(patterns)}")
        for pattern, frame in zip(patterns, frames, strict=True):
            if not re.match(pattern.replace("*", "."), frame):
                raise WrongError(f"{frame} left port {port}, not {pattern}")
        return len(frames)

    def _do_packet(self, port: str, *digits: str) -> None:
        for egress_port, frame in self._device.process(
            int(port), bytes.fromhex("".join(digits)), 0
        ):
            self._left[egress_port].append(frame.hex())

    def _do_expect(self, port: str, *digits: str) -> None:
        self._expected[int(port)].append("".join(digits).lower())

    def _do_wait(self) -> None:
        """Nothing is ever under way."""

    def _do_add(self, name: str, *words: str) -> None:
        table = _named(((table.preamble.name, table) for table in self._info.tables), name)
        call = _CALL.fullmatch(" ".join(words))
        assert call is not None
        entry = p4r.TableEntry(table_id=table.preamble.id)
        if words[0].isdecimal():
            entry.priority = int(words[0]) + 1  # P4Runtime has no priority 0
        for key, text in _PAIR.findall(call["keys"]):
            indexed = re.sub(r"\$(\d+)", r"[\1]", key)
            field = _named(((field.name, field) for field in table.match_fields), indexed)
            entry.match.append(_match(field, text))
        own = {reference.id for reference in table.action_refs}
        actions = [(a.preamble.name, a) for a in self._info.actions if a.preamble.id in own]
        action = _named(actions, call["action"])
        entry.action.action.action_id = action.preamble.id
        for key, text in _PAIR.findall(call["arguments"]):
            parameter = _named(((parameter.name, parameter) for parameter in action.params), key)
            entry.action.action.params.add(param_id=parameter.id, value=_encoded(int(text, 0)))
        self._write("INSERT", table_entry=entry)

    def _do_mirroring_add(self, session: str, port: str) -> None:
        entry = {"session_id": int(session), "replicas": [{"egress_port": int(port)}]}
        self._write("INSERT", packet_replication_engine_entry={"clone_session_entry": entry})

    def _do_mc_mgrp_create(self, group: str) -> None:
        self._write_group("INSERT", int(group))

    def _do_mc_node_create(self, instance: str, *ports: str) -> None:
        self._nodes.append(
            [{"egress_port": int(port), "instance": int(instance)} for port in ports]
        )

    def _do_mc_node_associate(self, group: str, node: str) -> None:
        self._groups[int(group)] += self._nodes[int(node)]
        self._write_group("MODIFY", int(group))

    def _write_group(self, kind: str, group: int) -> None:
        entry = {"multicast_group_id": group, "replicas": self._groups[group]}
        self._write(kind, packet_replication_engine_entry={"multicast_group_entry": entry})

    def _write(self, kind: str, **entity: Any) -> None:
        update = p4r.Update(type=p4r.Update.Type.Value(kind), entity=p4r.Entity(**entity))
        (error,) = self._device.entities.write([update])
        if error:
            raise WrongError(f"a write failed: {error}")


def _named(items: Iterable[tuple[str, Any]], name: str) -> Any:
    """The one item whose name ends in this."""
    (found,) = (item for full_name, item in items if f".{full_name}".endswith(f".{name}"))
    return found


def _match(field: p4i.MatchField, text: str) -> p4r.FieldMatch:
    """A field's match. Digits that are `*` are left out of its mask or its prefix."""
    value = _encoded(int(text.replace("*", "0"), 0))
    ignored = 0
    for digit in text[2:] if "*" in text else "":
        bits = _DIGIT_BITS[text[:2]]
        ignored = ignored << bits | (2**bits - 1 if digit == "*" else 0)
    kinds: dict[int, dict[str, Any]] = {
        field.EXACT: {"exact": {"value": value}},
        field.LPM: {"lpm": {"value": value, "prefix_len": field.bitwidth - ignored.bit_length()}},
        field.TERNARY: {
            "ternary": {"value": value, "mask": _encoded(~ignored % 2**field.bitwidth)}
        },
    }
    return p4r.FieldMatch(field_id=field.id, **kinds[field.match_type])


def _encoded(number: int) -> bytes:
    return number.to_bytes(max((number.bit_length() + 7) // 8, 1))
