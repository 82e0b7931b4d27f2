"""What is made of iperf3's reports. No process is started, and no socket is opened."""

import json
from unittest.mock import MagicMock

import pytest

from splitway.errors import SplitwayError
from splitway.lab import iperf


@pytest.fixture(autouse=True)
def no_lab(monkeypatch):
    monkeypatch.setattr(iperf.shutil, "which", lambda name: name)
    monkeypatch.setattr(iperf, "_free_port", lambda _host: 5201)
    monkeypatch.setattr(iperf, "_await_listening", lambda *_: None)


def host_with(name, report):
    """A Mininet host on which iperf3 prints this report."""
    host = MagicMock()
    host.name = name
    process = host.popen.return_value.__enter__.return_value
    process.communicate.return_value = (json.dumps(report).encode(), b"")
    return host


def report_of(*octets):
    """A report with an interval for each second."""
    sums = ({"end": end, "bytes": count} for end, count in enumerate(octets, start=1))
    return {"intervals": [{"sum": each} for each in sums]}


def test_throughput_is_each_ends_mean_in_megabits_a_second():
    client = host_with("h1", report_of(1_000_000, 1_500_000))
    server = host_with("h2", report_of(500_000, 1_000_000))
    assert iperf.measure_throughput(client, server, 2) == iperf.Throughput(received=6, sent=10)


@pytest.mark.parametrize(
    ("report", "cause"), [({"error": "no route"}, "no route"), (report_of(), "it measured nothing")]
)
def test_a_failure_names_its_host_and_its_cause(report, cause):
    with pytest.raises(SplitwayError, match=f"iperf3 failed on h1: {cause}"):
        iperf.measure_throughput(host_with("h1", report), host_with("h2", report_of(1)), 1)


@pytest.mark.parametrize("rate", ["fast", "0", "0.0M", "-5M"])
def test_a_rate_that_would_be_no_limit_is_refused_before_anything_starts(rate):
    host = host_with("h1", {})
    with pytest.raises(SplitwayError, match="is not a rate"):
        iperf.measure_throughput(host, host, 1, udp_rate=rate)
    host.popen.assert_not_called()
