from types import SimpleNamespace

import pytest

from splitway.cli.progress import ProgressLog


@pytest.fixture
def log_of(capsys):
    def lines(reports, seconds):
        clock = SimpleNamespace(now=0)
        log = ProgressLog(lambda: clock.now)
        for second in range(seconds):
            clock.now = second
            for report in reports.get(second, ()):
                log.report(*report)
            log.tick()
        return capsys.readouterr().err.splitlines()

    return lines


def test_each_stage_has_a_line_at_once_and_a_long_one_says_how_far_it_is(log_of):
    reports = {0: [("Reading", 0), ("Trying", 0)], 3: [("Trying", 0.999)]}
    assert log_of(reports, 7) == ["Reading ...", "Trying ...", "Trying ... (99% done, 5 s)"]


def test_of_figures_that_change_quickly_only_the_latest_are_printed(log_of):
    reports = {0: [(f"At {mlu / 10}%", 0) for mlu in range(1200, 899, -1)]}
    assert log_of(reports, 3) == ["At 120.0% ...", "At 90.0% ... (1 s)"]


def test_the_log_of_a_long_run_is_short(log_of):
    assert 20 < len(log_of({0: [("Trying", 0)]}, 36_000)) < 100
