"""The entities and the frames of `resources.p4`."""

from finsy.proto import p4r

from tests.compiled import config_of

FIRST, SECOND, HASHED, POLICED, INDEXED, AGED, SEEN, FLOW = range(8)  # the kinds of frame
HOUR = 3600 * 10**9


class Resources:
    """Builds messages for the program."""

    def __init__(self):
        self.config = config_of("differential/resources.p4")
        info = self.config.p4info
        kinds = (info.tables, info.actions, info.action_profiles, info.meters, info.digests)
        self.ids = {each.preamble.alias: each.preamble.id for kind in kinds for each in kind}

    def call(self, number, name="choose"):
        values = [bytes([number] * 9)] * (name == "widen") + [bytes([0, number])]
        params = [{"param_id": n, "value": value} for n, value in enumerate(values, start=1)]
        return {"action_id": self.ids[name], "params": params}

    def member(self, profile, member_id, *call):
        action = self.call(*call or [member_id])
        member = {"action_profile_id": self.ids[profile], "member_id": member_id, "action": action}
        return p4r.Entity(action_profile_member=member)

    def group(self, group_id, weights, profile="spread", watch=None, **fields):
        members = [{"member_id": m, "weight": weight, **(watch or {})} for m, weight in weights]
        fields |= {"action_profile_id": self.ids[profile], "group_id": group_id}
        return p4r.Entity(action_profile_group={"members": members, **fields})

    def action_set(self, weights, **watch):
        actions = [{"action": self.call(n), "weight": weight, **watch} for n, weight in weights]
        return {"action_profile_action_set": {"action_profile_actions": actions}}

    def entry(self, table, key, action=None, **fields):
        value = {"value": bytes([key])}
        match = {"exact": value}
        if table == "second":
            match = {"ternary": value | {"mask": b"\xff"}}
            fields = {"priority": 1} | fields
        elif table == "policed":
            match = {"lpm": value | {"prefix_len": 8}}
        if isinstance(action, int):
            action = {"action": self.call(action, "colour" if table == "policed" else "choose")}
        fields |= {"table_id": self.ids[table], "match": [{"field_id": 1, **match}]}
        return p4r.Entity(table_entry={"action": action, **fields})

    def digest(self, name, **config):
        return p4r.Entity(digest_entry={"digest_id": self.ids[name], "config": config})


def frame(kind, key, flow=0, salt=0, padding=0):
    return bytes([kind, key]) + (flow << 4 | salt).to_bytes(2) + bytes([key] * 9) + bytes(padding)


def to_member(member_id):
    return {"action_profile_member_id": member_id}


def to_group(group_id):
    return {"action_profile_group_id": group_id}
