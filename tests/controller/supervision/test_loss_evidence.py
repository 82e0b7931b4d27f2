import pytest

from splitway.controller.supervision.loss_evidence import LossEvidence, Window
from splitway.p4runtime.entries import Count


def packets(count):
    return Count(count, 100 * count)


def evidence_of(losses, in_queue=0):
    """Rounds of 1,000 packets each, with a threshold of 1%."""
    evidence = LossEvidence(0.01)
    for lost in losses:
        evidence.add(Window(packets(1000), packets(1000 - lost), packets(in_queue), in_flight=1))
    return evidence


def test_a_loss_is_measured_from_when_it_began():
    assert evidence_of([0] * 6 + [200] * 4).steady_loss == pytest.approx(0.2)


def test_a_short_outage_a_small_loss_and_a_full_queue_are_no_steady_loss():
    assert evidence_of([0, 0, 1000, 1000, 0, 0]).steady_loss is None
    assert evidence_of([9] * 12).steady_loss is None
    assert evidence_of([200] * 12, in_queue=200).steady_loss is None


def test_only_losses_in_several_rounds_are_repeated():
    assert not evidence_of([0, 500, 0]).has_lost_repeatedly
    assert evidence_of([2, 500, 0]).has_lost_repeatedly


def test_a_link_has_mended_only_after_enough_packets_without_loss():
    assert not evidence_of([0]).has_mended(0.01)
    assert not evidence_of([10, 10]).has_mended(0.01)
    assert evidence_of([0, 0]).has_mended(0.01)
