"""The commands that come to no write: those that change nothing, and those that are refused."""

_READING = """
    act_prof_dump act_prof_dump_group act_prof_dump_member counter_read get_time_elapsed
    get_time_since_epoch greet help mc_dump meter_get_rates mirroring_get pvs_get register_read
    serialize_state show_actions show_ports show_pvs show_tables switch_info table_dump
    table_dump_entry table_dump_entry_from_key table_dump_group table_dump_member table_info
    table_num_entries table_show_actions write_config_to_file
"""

SKIPPED = frozenset([*_READING.split(), "register_reset"])
"""These change nothing on a switch that has just started, where every register is 0."""

_NOT_IN_P4RUNTIME = "P4Runtime cannot do this on BMv2"
_HASH = f"{_NOT_IN_P4RUNTIME}; choose a standard hash, and put a seed among its fields"
_DEFAULT = f"{_NOT_IN_P4RUNTIME}; add an entry that matches anything, or act on the miss in P4"
_PORTS = "a switch's ports are those of its links; change the network instead"
_PROGRAM = "a switch keeps its program; name the other with `program:` or --program"

REFUSED = {
    "register_write": (
        f"{_NOT_IN_P4RUNTIME}; keep the value in a table, as the argument of its default action"
    ),
    "set_queue_rate": f"{_NOT_IN_P4RUNTIME}; give the link a rate instead, as --link-rate does",
    "set_queue_depth": f"{_NOT_IN_P4RUNTIME}; give the scenario a `queue` instead",
    "set_crc16_parameters": _HASH,
    "set_crc32_parameters": _HASH,
    "set_toeplitz_hash_key": _HASH,
    "table_indirect_set_default": _DEFAULT,
    "table_indirect_set_default_with_group": _DEFAULT,
    "mc_set_lag_membership": "P4Runtime has no link aggregation groups; list their ports instead",
    "port_add": _PORTS,
    "port_remove": _PORTS,
    "load_new_config_file": _PROGRAM,
    "swap_configs": _PROGRAM,
    "reset_state": "a switch starts empty; take out this line and those before it",
    "shell": "a file of entries runs no programs; run it yourself",
}
"""For each, why, and what to do instead."""
