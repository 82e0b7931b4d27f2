"""Keeps a set of switches in the state that a policy wants."""

import asyncio
from collections.abc import Mapping
from typing import Self

from splitway.controller.policy import Policy
from splitway.pipeline import schema
from splitway.pipeline.compiled import pipeline_config
from splitway.runtime.reconciler import Outcome, Reconciler
from splitway.runtime.switch import Switch
from splitway.runtime.transport import Transport


class Controller:
    """Entering it connects to the switches and programs them. Leaving it changes nothing."""

    def __init__(self, transports: Mapping[str, Transport], policy: Policy) -> None:
        self.policy = policy
        self.switches = {
            name: Switch(name, transport, pipeline_config())
            for name, transport in transports.items()
        }
        self._reconciler = Reconciler(self.switches, schema.WRITE_ORDER)

    async def __aenter__(self) -> Self:
        try:
            await asyncio.gather(*(switch.open() for switch in self.switches.values()))
            (await self.reconcile()).require_complete()
        except BaseException:
            await self.__aexit__()
            raise
        return self

    async def __aexit__(self, *_: object) -> None:
        await asyncio.gather(*(switch.close() for switch in self.switches.values()))

    async def reconcile(self) -> Outcome:
        """Write the difference between what the policy wants and what the switches hold."""
        configs = self.policy.configs()
        return await self._reconciler.apply(
            {name: schema.table_entries(config) for name, config in configs.items()}
        )
