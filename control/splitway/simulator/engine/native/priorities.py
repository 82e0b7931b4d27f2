"""A port's several queues, which are served by strict priority, the highest first.

They are stretches of the link's one list of waiting packets, so the next to leave is still the
first. A link whose `priority_queues` is 0 has one queue, and needs none of this.
"""

from softswitch.native.marks import native
from splitway.simulator.engine.native.state import Link, World


@native
def waiting(world: World, link: Link, priority: int) -> int:
    """How many packets wait in one of a link's queues."""
    if not link.priority_queues:
        return link.waiting
    return world.priority_queues[link.first_queue + priority].waiting


@native
def insert(world: World, link: Link, index: int) -> None:
    """Put a packet behind all that have its priority or a higher one."""
    packet = world.packets[index]
    ahead = 0
    for step in range(link.priority_queues - packet.priority):
        queue = world.priority_queues[link.first_queue + link.priority_queues - 1 - step]
        if queue.waiting:
            ahead = queue.last
    if ahead:
        packet.next = world.packets[ahead].next
        world.packets[ahead].next = index
    else:
        packet.next = link.first_waiting if link.waiting else 0
        link.first_waiting = index
    own = world.priority_queues[link.first_queue + packet.priority]
    packet.enq_qdepth = own.waiting
    own.last = index
    own.waiting += 1


@native
def count_leaving(world: World, link: Link, index: int) -> None:
    """Note that the first packet of the list has left it."""
    if link.priority_queues:
        world.priority_queues[link.first_queue + world.packets[index].priority].waiting -= 1
