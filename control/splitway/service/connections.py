"""The daemon's transports, which outlive a reload."""

import asyncio

from splitway.p4runtime.grpc_transport import GrpcTransport
from splitway.pipeline.profiles import most_prefixes_at_a_switch
from splitway.service.deployment import Deployment


class Connections:
    """The transports to the switches of the running deployment."""

    def __init__(self, election_id: int) -> None:
        self._election_id = election_id
        self._transports: dict[object, GrpcTransport] = {}

    async def follow(self, deployment: Deployment) -> dict[str, GrpcTransport]:
        """A transport to each switch. Those that exist are kept, and with them the primary role."""
        old = dict(self._transports)
        credentials = deployment.scenario.credentials
        self._transports.clear()
        prefixes = most_prefixes_at_a_switch(deployment.scenario.site)
        transports = {}
        for node, endpoint in deployment.endpoints.items():
            transport = old.pop((endpoint, credentials), None)
            if transport is None:
                transport = GrpcTransport(
                    endpoint.address,
                    endpoint.device_id,
                    election_id=self._election_id,
                    credentials=credentials,
                )
            transport.expected_entries = prefixes
            self._transports[endpoint, credentials] = transport
            transports[node] = transport
        await asyncio.gather(*(transport.close() for transport in old.values()))
        return transports

    async def close(self) -> None:
        """Close them all."""
        await asyncio.gather(*(transport.close() for transport in self._transports.values()))
