from splitway.p4runtime import election

SHELLS_ID = 2**64


def test_a_primary_is_above_a_standby_which_is_above_a_shell():
    assert SHELLS_ID < election.standby_id() < election.primary_id()


def test_the_oldest_standby_and_the_newest_primary_have_the_highest_ids(monkeypatch):
    monkeypatch.setattr("time.time_ns", iter(range(1, 5)).__next__)
    assert election.standby_id() > election.standby_id()
    assert election.primary_id() < election.primary_id()


def test_ids_that_a_controller_draws_are_told_from_given_ones():
    ids = [election.standby_id(), election.primary_id(), SHELLS_ID, 7, 2**100]
    assert [election.is_standby_id(number) for number in ids] == [True, False, False, False, False]
    assert [election.is_drawn_id(number) for number in ids] == [True, True, False, False, False]


def test_a_raised_id_is_higher_and_still_fits_128_bits():
    assert election.id_above(2**100) > 2**100
    assert election.id_above(election.HIGHEST_ID - 1) == 2**128 - 1
