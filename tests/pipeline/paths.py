"""Follows one frame of any size through a rig's switches."""


def last_hop(rig, sender, frame):
    """The host that the frame reaches, or its answer does, and what arrives. None if dropped."""
    site = rig.site
    hosts = {(host.node, host.port): host for host in site.wiring.hosts}
    node = sender.node
    port = sender.port
    while departures := rig.network.switches[node].device.process(port, frame, 0):
        ((port, frame),) = departures
        if (node, port) in hosts:
            return hosts[node, port], frame
        link = site.link_at[node, port]
        node = site.network.links[link].dst
        port = site.wiring.link_ports[link][1]
    return None
