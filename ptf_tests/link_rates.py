"""The token bucket that tells a full queue's losses from a bad line's."""

from base import CORE, HOST, PipelineTest
from frames import REMOTE_NETWORK, arriving, datagram
from splitway.model.forwarding import Group, Hop, TokenBucket
from splitway.pipeline.counters import CounterName

FRAME = bytes(arriving(datagram()))


class WhatExceedsALinksRateIsCountedAndStillSent(PipelineTest):
    def runTest(self):
        self.config.groups[1] = Group((Hop(CORE[0]),))
        self.config.routes[REMOTE_NETWORK] = 1
        self.config.link_rates[CORE[0]] = TokenBucket(rate=0, burst=3 * len(FRAME))
        self.install()
        before = self.packets_counted(CounterName.EXCESS)
        self.assertEqual([self.port_taken(FRAME, HOST) for _ in range(10)], [CORE[0]] * 10)
        self.assertEqual(self.packets_counted(CounterName.EXCESS) - before, {CORE[0]: 7})
