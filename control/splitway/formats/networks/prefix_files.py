"""Files of prefixes: a list, a table of origins, or what a router prints of its routes."""

import re
import socket
from collections.abc import Collection, Iterator
from ipaddress import IPv4Network
from pathlib import Path
from typing import NamedTuple

from splitway.errors import InputError, line_error
from splitway.formats.files.text import TextFile, open_text
from splitway.formats.networks.addresses import is_ipv6
from splitway.model.martians import MARTIANS
from splitway.model.prefixes import PrefixRanges, netmask
from splitway.notes import Notes

_ADDRESS = r"(\d+\.\d+\.\d+\.\d+)"
_INDENT = r"[\t ]{0,6}\"?"  # what is further in is a column of next hops
_WITH_LENGTH = re.compile(rf"(?<![\d.:]){_ADDRESS}/(\d[\d.]*+)(?![\w/])", re.ASCII)
_LENGTH_IN_COLUMN = re.compile(
    rf"{_INDENT}(?:ip route )?{_ADDRESS}[\t ,;\"]+(\d\d?|(?:255|0)\.\d+\.\d+\.\d+)(?![\w.])",
    re.ASCII,
)
_NETSTAT = re.compile(rf"{_ADDRESS} +[\d.]+ +{_ADDRESS} +U", re.ASCII)
_HOST_ROUTE = re.compile(
    rf"{_INDENT}{_ADDRESS}(?=[\s\",;]*$|\s+(?:via|dev|nhid|proto|#))", re.ASCII
)
_BGP_STATUS = r"[*>=sdhrSRbxamciVIN ]"
_BGP_CLASSFUL = re.compile(rf"(?={_BGP_STATUS}{{0,3}}[*>]){_BGP_STATUS}{{1,6}}{_ADDRESS}(?!\S)")
_BGP_PATH = re.compile(rf"{_BGP_STATUS}{{7}}\s*{_ADDRESS}\s.*\s[ie?]\s*$")
_BGP_ORIGIN = re.compile(r"\d \{?(\d+(?:,\d+)*)\}? [ie?]\s*$", re.ASCII)
_BGPDUMP_ORIGIN = re.compile(r"\|[^|]*?\{?(\d+(?:,\d+)*)\}?\|", re.ASCII)
_COLUMN_ORIGIN = re.compile(r'[\s,;"]+(?:AS)?\{?(\d+(?:[_,]\d+)*)\}?(?![\w.])', re.ASCII)
_IPV6 = re.compile(r"(?<![\w:])i?([0-9A-Fa-f]*:[0-9A-Fa-f.]*:[0-9A-Fa-f:.]*)")
_DISCARDING = ("blackhole ", "unreachable ", "prohibit ", "throw ", "local ", "broadcast ")
_COMMENTS = ("#", ";", "!", "//", "%")
_SEPARATORS = " \t\n,;|\"'[]"
_LONGEST_LINE = 2000


class _Line(NamedTuple):
    """A line's prefix, and the text that may name its origin."""

    address: int
    length: int
    rest: str
    is_further_path: bool = False


def read_prefixes(
    path: Path,
    notes: Notes,
    *,
    first: int | None = None,
    origins: Collection[int] = (),
    subnets: Collection[IPv4Network] = (),
) -> tuple[IPv4Network, ...]:
    """A file's prefixes in its order, each once, without martians and those within `subnets`.

    With `origins`, only those that these autonomous systems announce. Of what is left, the `first`.
    """
    martians = PrefixRanges(MARTIANS)
    connected = PrefixRanges(subnets)
    name = path.name.replace("{", "(")
    found: dict[tuple[int, int], None] = {}
    has_origins = False
    with open_text(path, notes) as file:
        for address, length, rest, is_further_path in _lines(file, name):
            if origins:
                announcers = _origins(rest)
                has_origins = has_origins or bool(announcers)
                if not announcers:
                    notes.count(f"left out {{n}} line{{s}} of {name} without an origin AS")
                if announcers.isdisjoint(origins):
                    continue
            elif is_further_path:
                continue
            if (address, length) in found:
                notes.count(f"left out {{n}} duplicate{{s}} in {name}", not is_further_path)
            elif martians.hold(address, length):
                notes.count(f"left out {{n}} martian{{s}} in {name}, which no switch forwards")
            elif connected.hold(address, length):
                notes.count(f"left out {{n}} route{{s}} in {name} into the network's own subnets")
            else:
                found[address, length] = None
                if len(found) == first:
                    break
    if not found:
        raise InputError(file.source, _why_empty(origins, has_origins))
    if first and len(found) < first:
        notes.add(f"took all {len(found):,} prefixes of {name}, which are fewer than {first:,}")
    return tuple(map(IPv4Network, found))


def _why_empty(origins: Collection[int], has_origins: bool) -> str:
    if not origins:
        return "it has no IPv4 prefix that can be routed, such as 198.51.100.0/24"
    if not has_origins:
        return "it gives no prefix's origin AS, so `origin` cannot choose among them"
    return f"no prefix has the origin AS {' or '.join(map(str, sorted(origins)))}"


def _lines(file: TextFile, name: str) -> Iterator[_Line]:
    """Each line that has an IPv4 prefix. In a BGP table, a further path has the one above it."""
    previous = None
    for number, whole in enumerate(file.lines(), start=1):
        text = whole[:_LONGEST_LINE]
        bare = text.lstrip()
        if not bare or bare.startswith(_COMMENTS):
            continue
        if bare.startswith(_DISCARDING):
            file.notes.count(f"left out {{n}} route{{s}} in {name} without a next hop")
            continue
        try:
            line = _parse(text)
        except ValueError as error:
            raise line_error(file.source, number, str(error)) from None
        if line:
            previous = line
            yield line
            if "/" in line.rest or len(whole) > _LONGEST_LINE:
                yield from _further_prefixes(file, name, number, whole)
        elif previous and _BGP_PATH.match(text):
            yield previous._replace(rest=text, is_further_path=True)
        elif any(map(is_ipv6, _IPV6.findall(text))):
            previous = None
            file.notes.count(f"left out {{n}} IPv6 line{{s}} in {name}: switches forward only IPv4")
        elif not bare.startswith("nexthop "):
            note = f"found no prefix in line{{s}} {{names}} of {name}"
            file.notes.name(note, str(number))


def _further_prefixes(file: TextFile, name: str, number: int, text: str) -> Iterator[_Line]:
    """Those after a line's first, if it holds nothing else. Otherwise a note names the line."""
    further = list(_WITH_LENGTH.finditer(text))[1:]
    if further and _WITH_LENGTH.sub("", text).strip(_SEPARATORS):
        file.notes.name(f"took only the first prefix of line{{s}} {{names}} of {name}", str(number))
        return
    for found in further:
        try:
            yield _matched(found, "")
        except ValueError as error:
            raise line_error(file.source, number, str(error)) from None


def _matched(found: re.Match[str], rest: str) -> _Line:
    address = _address(found[1])
    length = _length(found[2])
    if address & ~netmask(length):
        whole = IPv4Network((address, length), strict=False)
        raise ValueError(f"{found[1]}/{length} has bits set beyond its length; is it {whole}?")
    return _Line(address, length, rest)


def _parse(text: str) -> _Line | None:
    """The prefix of a line, if it has one. Raises ValueError for what only looks like one."""
    found = _WITH_LENGTH.search(text) or _NETSTAT.match(text) or _LENGTH_IN_COLUMN.match(text)
    if found:
        rest = text[found.end() :]
        if found.start() and not rest.strip(_SEPARATORS):  # the origin may be the first column
            rest = f" {text[: found.start()]}"
        return _matched(found, rest)
    if text.split()[0] == "default" and ":" not in text:
        return _Line(0, 0, "")
    found = _BGP_CLASSFUL.match(text)
    if found:
        address = _address(found[1])
        length = _classful_length(address)
        return _Line(address & netmask(length), length, text[found.end() :])
    found = _HOST_ROUTE.match(text)
    return _Line(_address(found[1]), 32, "") if found else None


def _address(text: str) -> int:
    try:
        return int.from_bytes(socket.inet_pton(socket.AF_INET, text))
    except OSError:
        raise ValueError(f"{text[:40]} is not an IPv4 address") from None


def _length(text: str) -> int:
    """A prefix's length, from a number or a mask."""
    if text.count(".") == 3:
        mask = _address(text)
        if mask == netmask(mask.bit_count()):
            return mask.bit_count()
    elif len(text) <= 2 and text.isdigit() and int(text) <= 32:
        return int(text)
    raise ValueError(f"expected a length from 0 to 32, or a mask, not {text[:40]}")


def _classful_length(address: int) -> int:
    """The length that a BGP table leaves out: that of the address's class, or 0 for the default."""
    if not address:
        return 0
    octet = address >> 24
    return 8 if octet < 128 else 16 if octet < 192 else 24


def _origins(rest: str) -> set[int]:
    """The autonomous systems that a line names as its prefix's origin."""
    found = _COLUMN_ORIGIN.match(rest) or _BGPDUMP_ORIGIN.match(rest) or _BGP_ORIGIN.search(rest)
    if not found:
        return set()
    return {int(number) for number in found[1].replace("_", ",").split(",")}
