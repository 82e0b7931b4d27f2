"""The controller of letflow.p4: every shortest path to every host, kept up to date."""

import splitway

GAP = 10_000  # microseconds of silence that end a flowlet: about one round trip in letflow.yaml


@splitway.register_controller
def letflow(control: splitway.Control) -> None:
    installed: dict[splitway.Switch, dict[splitway.Host, list[splitway.Port]]] = {}

    @control.on_switch
    def set_up(switch: splitway.Switch) -> None:
        installed[switch] = {}
        route(switch)

    @control.on_link
    def reroute(_port: splitway.Port) -> None:
        for switch in installed:
            route(switch)

    def route(switch: splitway.Switch) -> None:
        routes = switch.table("routes")
        next_hops = switch.table("next_hops")
        for group, host in enumerate(control.hosts.values()):
            ports = switch.next_hops(host)
            if ports == installed[switch].get(host):
                continue
            installed[switch][host] = ports
            # The next hops go in first, so that no route ever points to one that is missing.
            for choice, port in enumerate(ports):
                next_hops.insert([group, choice], "forward", {"port": port.number, "dst": host.mac})
            for prefix in host.prefixes:
                if ports:
                    routes.insert(prefix, "spread", [group, len(ports), GAP])
                else:
                    routes.delete(prefix)
