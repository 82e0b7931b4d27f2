"""Turns a scenario's settings into those of the hosts' TCP."""

from softswitch.native.memory import Array
from splitway.model.settings.tcp import TcpSettings
from splitway.model.settings.traffic import TrafficSettings
from splitway.simulator.engine.native.tcp.state import Algorithm, Tcp

_PLAIN_TCP = TcpSettings(kind="reno", initial_window=2)  # what `kind: tcp` alone means
_PLAIN_SYN_RTO = 1.0
_LARGEST_WINDOW = 1 << 30  # bytes: the most that TCP can advertise

# Linux's other timers, and the least RTO that they go with. A lower one shortens them in step.
_LINUX_MIN_RTO = 0.2
_LINUX_ACK_DELAY = 0.04
_LINUX_TIMER_SLACK = 0.002


def windows(settings: TrafficSettings) -> tuple[int, int]:
    """The initial window and the receiver's, in segments."""
    rwnd = _LARGEST_WINDOW // settings.segment
    if not settings.tcp or "window" in settings.model_fields_set:
        rwnd = min(settings.window, rwnd)
    return (settings.tcp or _PLAIN_TCP).initial_window, rwnd


def configure_tcp(tcp: Tcp, settings: TrafficSettings, host_count: int) -> None:
    """Fill in the record that every connection reads."""
    options = settings.tcp or _PLAIN_TCP
    timer_scale = min(options.min_rto / _LINUX_MIN_RTO, 1)
    initial_window, rwnd = windows(settings)
    tcp.update(
        algorithm=Algorithm[options.kind.upper()],
        initial_window=initial_window,
        rwnd=rwnd,
        min_rto=options.min_rto,
        syn_rto=options.min_rto if settings.tcp else _PLAIN_SYN_RTO,
        syn_jitter=timer_scale * _LINUX_TIMER_SLACK if settings.tcp else 0.0,
        ack_delay=timer_scale * _LINUX_ACK_DELAY if options.delayed_acks else 0.0,
        timer_slack=timer_scale * _LINUX_TIMER_SLACK,
        path_mss=Array(int, host_count**2),
    )
