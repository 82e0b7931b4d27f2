from benchmarks.shifting import periods


def test_demands_that_shift_and_are_not_given_are_held_within_10_percent_of_the_optimum():
    results = periods("sndlib/polska", count=2, seconds=4, packets=90_000)
    assert all(period.settled < 1.1 * period.optimum for period in results)
    assert max(period.ecmp / period.optimum for period in results) > 1.3
