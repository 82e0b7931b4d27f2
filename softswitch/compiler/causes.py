"""The code that keeps track of what decides a packet's fate. `softswitch.causes` names it."""

import contextlib
from collections.abc import Iterator, Sequence
from enum import IntEnum

from softswitch.causes import CauseKind
from softswitch.compiler.context import DROP_PORT, Context
from softswitch.compiler.witness import Evaluate, Witness
from softswitch.description import Json, natural
from softswitch.native.builder import Variable
from softswitch.native.integers import Int
from softswitch.native.memory import WORD_BYTES
from softswitch.sources import action_name, source_of, statement_source, table_name
from softswitch.state import Departure, Plane

_WRONG_CHECKSUM = "a wrong checksum"
_NO_SESSION = "a clone to a session that does not exist or has no ports"


class _Rank(IntEnum):
    """How well the site that has been noted so far explains a packet's port."""

    NOTHING = 0
    HIT = 1
    MISS = 2
    PORT_SET = 3
    DROPPED = 4


class CauseWitness(Witness):
    """Numbers each site that can decide, and writes the code that notes the one that did."""

    def __init__(self, context: Context) -> None:
        builder = context.builder
        self._context = context
        self._builder = builder
        self._packet = context.packet
        self._port = context.layout.standard("egress_spec")
        self._group = context.layout.standard("mcast_grp")
        self._errors = {
            natural(code): f"the parser error {name}"
            for name, code in context.document["errors"]
            if name != "NoError"
        }
        self._remarks = [None, _WRONG_CHECKSUM, _NO_SESSION, *self._errors.values()]
        self._sites: list[Json] = [{"kind": CauseKind.CLONE}]  # a clone's metadata is all 0
        self._stage = ""
        self._actor: Json = {}
        self._table: Json = {}
        self._is_hit = builder.number(1)
        self._rank = builder.variable(3)
        self._group_site = builder.variable(32)
        self._egress_site = builder.variable(32)
        # These two count as metadata, so they go with each copy, and wait in the queue.
        self._site = builder.variable(32)
        self._remark = builder.variable(32)
        context.layout.metadata += [self._site, self._remark]

    def legend(self) -> dict[str, Json]:
        """The arguments of `Causes`."""
        return {"causes": [self._sites, self._remarks]}

    def on_call(self) -> None:
        """Forget the last packet's drop."""
        self._store_in_plane("drop_cause", 0)

    def on_start(self, stage: str) -> None:
        """Start afresh, or in ingress note what the parser and the checksums have found."""
        self._stage = stage
        self._actor = {}
        self._table = {}
        if stage == "ingress":
            self._note_errors()
            return
        self._rank.set(_Rank.NOTHING)
        if stage == "parser":
            self._site.set(self._new_site(kind=CauseKind.PORT_UNSET))
        else:
            self._context.layout.used |= dict.fromkeys([self._site, self._remark])

    def on_end(self, stage: str) -> None:
        """Leave the cause, if the control's choice comes to a drop."""
        if stage == "parser":
            return
        builder = self._builder
        session = self._packet.clone_group.get()
        with builder.when(session.truth() & self._remark.get().equals(0)):
            is_missing = self._first_replica(session).equals(0)
            self._remark.set(is_missing.choose(self._remarks.index(_NO_SESSION), 0))
        is_dropped = self._is_dropped()
        if stage == "egress":
            with builder.when(is_dropped):
                self._drop(self._egress_site.get())
            return
        group = self._group.get()
        with builder.when(self._packet.resubmit_fields.get().equals(0)):
            with builder.when(is_dropped & group.equals(0)):
                self._drop(self._site.get())
            with builder.when(group):
                self._site.set(self._group_site.get())
                with builder.when(self._first_replica(group).equals(0)):
                    self._drop(self._group_site.get() + 1)

    def on_action(self, table: Json, action: Json, arguments: Sequence[Int], is_hit: Int) -> None:
        """Note the table, for the case that nothing sets the port."""
        name = table_name(table)
        self._actor = {"table": name, "action": action_name(table, action)}
        self._table = table
        can_miss = bool(name and table["key"])
        self._is_hit = is_hit.truth() if can_miss else self._builder.number(1)
        if can_miss and self._stage == "ingress":
            rank = self._is_hit.choose(_Rank.HIT, _Rank.MISS)
            with self._builder.when(self._rank.get().compare("<=", rank)):
                self._rank.set(rank)
                self._site.set(self._sites_of(table, CauseKind.PORT_UNSET))

    @contextlib.contextmanager
    def around(self, primitive: Json, evaluate: Evaluate) -> Iterator[None]:
        """Note a primitive that sets the port or the multicast group."""
        with self._builder.noting_writes() as written:
            yield
        # An action such as `drop` is called in many places, so a call says more than its body.
        is_called = self._actor.get("action") and not self._actor["table"]
        items = (self._table, primitive) if is_called else (primitive, self._table)
        statement: Json = next(filter(statement_source, items), {})
        if self._port.variable in written:
            self._note_port(statement, self._egress_site if self._stage == "egress" else self._site)
        elif self._group.variable in written and self._stage != "egress":
            self._group_site.set(self._sites_of(statement, CauseKind.REPLICA, CauseKind.NO_GROUP))
            with self._builder.when(self._group.get()):  # that overrides a drop
                self._rank.set(self._rank.get().at_most(_Rank.PORT_SET))

    def on_no_queue(self) -> None:
        """Leave that as the cause."""
        self._drop(self._builder.number(self._new_site(kind=CauseKind.NO_QUEUE)))

    def on_failed_assertion(self, primitive: Json) -> None:
        """Leave that as the cause."""
        known = {"control": self._stage, "source": source_of(primitive)}
        self._drop(self._builder.number(self._new_site(kind=CauseKind.ASSERTION, **known)))

    def on_departure(self, record: Int) -> None:
        """Add what chose the port."""
        cause = self._cause_at(self._site.get())
        self._builder.store(cause, record, Departure.offset_of("cause") // WORD_BYTES)

    def _note_errors(self) -> None:
        layout = self._context.layout
        is_wrong = layout.standard("checksum_error").get()
        remark = is_wrong.choose(self._remarks.index(_WRONG_CHECKSUM), 0)
        error = layout.standard("parser_error").get()
        for code, text in self._errors.items():
            remark = error.equals(code).choose(self._remarks.index(text), remark)
        self._remark.set(remark)

    def _note_port(self, statement: Json, site: Variable) -> None:
        is_dropped = self._is_dropped()
        is_repeated = is_dropped & self._rank.get().equals(_Rank.DROPPED)
        with self._builder.when(is_repeated.equals(0)):
            site.set(self._sites_of(statement, CauseKind.PORT_SET, CauseKind.DROPPED) + is_dropped)
            self._rank.set(is_dropped.choose(_Rank.DROPPED, _Rank.PORT_SET))

    def _is_dropped(self) -> Int:
        return self._port.get().equals(DROP_PORT)

    def _drop(self, site: Int) -> None:
        """Leave a cause, unless there is one. The packet meets its fate before its clones do."""
        with self._builder.when(self._context.of_plane("drop_cause").equals(0)):
            self._store_in_plane("drop_cause", self._cause_at(site))

    def _cause_at(self, site: Int) -> Int:
        return site * len(self._remarks) + self._remark.get()

    def _sites_of(self, item: Json, *kinds: CauseKind) -> Int:
        """Add a site of each kind in the present action, and return the number of the first."""

        def add(is_miss: bool) -> int:
            known = {"control": self._stage, "source": source_of(item), **self._actor}
            numbers = [self._new_site(kind=kind, is_miss=is_miss, **known) for kind in kinds]
            return numbers[0]

        if not self._actor.get("table"):
            return self._builder.number(add(False))
        return self._is_hit.choose(add(False), add(True))

    def _new_site(self, **fields: Json) -> int:
        self._sites.append(fields)
        return len(self._sites) - 1

    def _first_replica(self, group: Int) -> Int:
        groups = self._context.of_plane("first_replicas")
        return self._builder.load(self._builder.span(groups, group, 1, WORD_BYTES))

    def _store_in_plane(self, field: str, value: Int | int) -> None:
        self._builder.store(value, self._context.plane, Plane.offset_of(field) // WORD_BYTES)
