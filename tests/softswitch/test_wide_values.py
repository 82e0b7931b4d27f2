"""BMv2 cuts some wide values short. What is expected here was seen on it."""

import json

import pytest

from tests.differential.resources_messages import HASHED, Resources, frame, to_group
from tests.softswitch.programs import field, one_table, plane_of, through
from tests.softswitch.resources import Bench

FIELDS = [["first", 72], ["second", 72], ["result", 72]]
UNTOUCHED = 0x55
MOST = 2**64 - 1


def computing(primitive, *parameters):
    """A function of two fields, by a primitive. Its hash is always `MOST`."""
    call = {"op": primitive, "parameters": [field("result"), *parameters]}
    document = one_table(FIELDS, [], [call])
    ones = {"type": "hexstr", "value": hex(MOST), "bitwidth": 64}
    document["calculations"] = [{"name": "ones", "algo": "identity", "input": [ones]}]
    plane = plane_of(document)

    def compute(first, second):
        ((_, left),) = through(plane, b"".join(n.to_bytes(9) for n in (first, second, UNTOUCHED)))
        return int.from_bytes(left[-9:])

    return compute


def test_a_hash_takes_64_bits_of_its_base_and_its_limit():
    ones = {"type": "calculation", "value": "ones"}
    hashed = computing("modify_field_with_hash_based_offset", field("first"), ones, field("second"))
    assert hashed(2**64 + 100, 2**64 + 10) == 100 + MOST % 10
    assert hashed(7, 2**64) == 7
    assert hashed(MOST, 10) == MOST % 10 - 1


def test_random_takes_64_bits_of_its_ends_and_leaves_an_empty_range_alone():
    drawn = computing("modify_field_rng_uniform", field("first"), field("second"))
    assert drawn(2**64 + 9, 2**65 + 9) == 9
    assert drawn(9, 8) == UNTOUCHED


@pytest.mark.slow
def test_a_selector_takes_32_bits_of_its_hash():
    resources = Resources()
    document = json.loads(resources.config.p4_device_config)
    for profile in document["pipelines"][0]["action_profiles"]:
        if "selector" in profile:
            wide = {"type": "field", "value": ["probe", "wide"]}
            profile["selector"] = {"algo": "identity", "input": [wide]}
    resources.config.p4_device_config = json.dumps(document).encode()
    bench = Bench(resources.config)
    numbers = range(1, 8)
    bench.write("INSERT", *(resources.member("spread", number) for number in numbers))
    bench.write("INSERT", resources.group(1, [(number, 1) for number in numbers]))
    bench.write("INSERT", resources.entry("hashed", 1, to_group(1)))
    assert bench.chosen(frame(HASHED, 1)) == numbers[0x01010101 % 7]
