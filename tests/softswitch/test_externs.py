from softswitch.externs import MeterArray, MeterRates, mark, scrambled
from softswitch.native.library import Functions
from softswitch.native.memory import Array
from softswitch.state import Meter, Plane


def test_a_meter_passes_its_burst_and_then_its_rate():
    plane = Plane(meters=Array(Meter, 2))
    MeterArray(plane.meters, 0, 2).configure(0, MeterRates(cir=10, cburst=2, pir=20, pburst=3))
    assert [mark(plane, 0, 1, now_us=0) for _ in range(4)] == [0, 0, 1, 2]
    assert [mark(plane, 0, 1, now_us=100_000) for _ in range(3)] == [0, 1, 2]
    assert mark(plane, 1, 1, now_us=0) == 0


def test_scrambled_counts_are_splitmix64s_sequence_from_seed_0():
    expected = [0xE220A8397B1DCDAF, 0x6E789E6AA1B965F4, 0x06C45D188009454F]
    compiled = Functions(scrambled)[scrambled]
    assert [compiled(count) % 2**64 for count in (1, 2, 3)] == expected


def test_an_idle_meter_saves_up_no_more_than_its_bursts():
    plane = Plane(meters=Array(Meter, 1))
    MeterArray(plane.meters, 0, 1).configure(0, MeterRates(cir=10, cburst=2, pir=20, pburst=3))
    assert [mark(plane, 0, 1, now_us=60_000_000) for _ in range(4)] == [0, 0, 1, 2]
