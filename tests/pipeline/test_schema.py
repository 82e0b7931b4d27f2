import pytest

from splitway.p4runtime.entries import Operation
from splitway.pipeline import schema


def phase_of(operation, table):
    (number,) = (n for n, phase in enumerate(schema.WRITE_PHASES) if (operation, table) in phase)
    return number


@pytest.mark.parametrize(
    ("table", "needed"),
    [
        ("routes", "policy"),
        ("routes", schema.FLOWS_TABLE),
        ("routes", "groups"),
        ("egresses", "groups"),
        ("policy", "groups"),
        (schema.FLOWS_TABLE, schema.LABELS_TABLE),
        (schema.DETOURS_TABLE, schema.NEXT_HOPS_TABLE),
    ],
)
def test_an_entry_comes_after_those_that_it_needs_and_goes_before_them(table, needed):
    """A route needs the rules that override it, or it could send their traffic back."""
    assert phase_of(Operation.INSERT, needed) < phase_of(Operation.INSERT, table)
    assert phase_of(Operation.INSERT, needed) < phase_of(Operation.MODIFY, table)
    assert phase_of(Operation.DELETE, table) < phase_of(Operation.DELETE, needed)
