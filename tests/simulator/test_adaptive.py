from benchmarks.shifting import Case, run_case

SMALL = {"network": "sndlib/polska", "periods": 2, "seconds": 4, "packets": 60_000}


def test_demands_that_shift_and_are_not_given_are_held_within_10_percent_of_the_optimum():
    outcome = run_case(Case(load=0.9, long_flows=0, **SMALL))
    for measured, optimum in zip(outcome.measured, outcome.optimum, strict=True):
        assert measured < 1.1 * optimum
    assert min(outcome.optimum) < 0.9 / 1.3
