from softswitch.externs import MeterArray, MeterRates


def test_a_meter_passes_its_burst_and_then_its_rate():
    meters = MeterArray(2, counts_bytes=False)
    meters.configure(0, MeterRates(cir=10, cburst=2, pir=20, pburst=3))
    assert [meters.mark(0, 100, now_us=0) for _ in range(4)] == [0, 0, 1, 2]
    assert [meters.mark(0, 100, now_us=100_000) for _ in range(3)] == [0, 1, 2]
    assert meters.mark(1, 100, now_us=0) == 0
