"""Command files of BMv2's `simple_switch_CLI`, as P4Runtime writes."""
