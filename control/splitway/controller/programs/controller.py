"""Keeps every switch running its own program, and knows which switches and links are up."""

import functools
import logging
from collections.abc import Callable, Mapping, Sequence, Set

from finsy.proto import p4r

from splitway.controller.core.subjects import LinkSubject, Subject, SwitchSubject
from splitway.controller.programs.events import Event, LinkChanged, SwitchMessage, SwitchReady
from splitway.controller.programs.session import Session
from splitway.errors import InputError
from splitway.model.scenario import Scenario
from splitway.p4runtime.transport import SwitchUnavailableError, Transport


class ProgramController:
    """The controller of a scenario with `programs`. Its driver says when to `connect` a switch.

    `down` has the switches that are not programmed or do not answer, and `dead_links` the links
    that are cut or end at one of those. Both are replaced, never edited, so any thread may read
    them. `on_event` gets what a plug-in would want to know, and `on_log` what the user would.
    """

    def __init__(self, scenario: Scenario, transports: Mapping[str, Transport]) -> None:
        self.scenario = scenario
        self.site = scenario.site
        self.on_event: Callable[[Event], None] = lambda _event: None
        self.on_log: Callable[[int, Subject, str], None] = lambda *_: None
        self.sessions = {
            node: Session(node, scenario.programs[node], transport)
            for node, transport in transports.items()
        }
        self.problems: dict[Subject, str] = {}
        self.down: Set[str] = frozenset(self.sessions)
        self.cut_links: Set[int] = frozenset()
        self.dead_links: Set[int] = frozenset(range(len(self.site.network.links)))
        self.capacities: Sequence[float] = [link.capacity for link in self.site.network.links]
        for node, session in self.sessions.items():
            session.on_message = functools.partial(self._pass_on, node)

    @property
    def written(self) -> int:
        """How many updates the switches have taken from this controller."""
        return sum(session.written for session in self.sessions.values())

    async def connect(self, node: str, is_strict: bool = False) -> None:
        """Program a switch that is not up. One that does not answer is a problem, and stays down.

        So does one that refuses an entry, unless this `is_strict`, and raises that InputError.
        """
        session = self.sessions[node]
        if session.is_up:
            return
        if node not in self.down:
            self.mark_down(node, session.why_down)
        try:
            await session.open()
        except SwitchUnavailableError as error:
            self.mark_down(node, str(error))
            return
        except InputError as error:
            if is_strict:
                raise
            self.report(SwitchSubject(node), str(error))
            return
        self.down = self.down - {node}
        self.resolve(SwitchSubject(node), "it has its program and its entries again")
        self.on_event(SwitchReady(node))
        self._update_dead_links()

    async def lose(self, node: str, cause: str) -> None:
        """Give up on a switch that has failed to answer, until `connect` finds it again."""
        await self.sessions[node].close()
        self.mark_down(node, cause)

    async def close(self) -> None:
        """Disconnect. The switches go on."""
        for session in self.sessions.values():
            await session.close()

    def mark_down(self, node: str, cause: str) -> None:
        """Take a switch and its links out of use."""
        if SwitchSubject(node) not in self.problems:
            self.report(SwitchSubject(node), cause)
        if node not in self.down:
            self.down = self.down | {node}
            self._update_dead_links()

    def set_links(self, cut: Set[int], capacities: Sequence[float]) -> None:
        """Learn which links are cut, and what each can carry. P4Runtime tells neither."""
        for index in sorted(cut - self.cut_links):
            self.report(LinkSubject.of(self.site, index), "it is down", logging.INFO)
        for index in sorted(self.cut_links - cut):
            self.resolve(LinkSubject.of(self.site, index), "it is up again")
        pairs = enumerate(zip(self.capacities, capacities, strict=True))
        resized = {index for index, (old, new) in pairs if old != new}
        self.cut_links = frozenset(cut)
        self.capacities = capacities
        self._update_dead_links(also_changed=resized)

    def report(self, subject: Subject, problem: str, level: int = logging.WARNING) -> None:
        """Open a problem, and log it unless it is open already."""
        if self.problems.get(subject) != problem:
            self.problems[subject] = problem
            self.on_log(level, subject, problem)

    def resolve(self, subject: Subject, news: str) -> None:
        """Close a problem, if there is one."""
        if self.problems.pop(subject, None):
            self.on_log(logging.INFO, subject, news)

    def _pass_on(self, node: str, message: p4r.StreamMessageResponse) -> None:
        self.on_event(SwitchMessage(node, message))

    def _update_dead_links(self, also_changed: Set[int] = frozenset()) -> None:
        dead = frozenset(
            index
            for index, link in enumerate(self.site.network.links)
            if index in self.cut_links or link.src in self.down or link.dst in self.down
        )
        changed = (dead ^ self.dead_links) | also_changed
        self.dead_links = dead
        for index in sorted(changed):
            self.on_event(LinkChanged(index))
