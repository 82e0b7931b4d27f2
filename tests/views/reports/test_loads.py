import re

from splitway.views.reports.loads import load_sections
from tests.support import network_of


def test_the_table_has_the_twelve_busiest_links_of_any_run_with_the_busiest_first():
    star = network_of(*(("hub", leaf, 100) for leaf in "abcdefg"))
    rising = list(range(14))
    one_peak = [90] + [0] * 13
    _, section = load_sections(star, {"rising": rising, "one peak": one_peak})
    _, rows = section.split("Busiest links")
    percents = [float(cell) for cell in re.findall(r"([\d.]+)%</td>", rows)]
    assert percents[::2] == [0, *range(13, 2, -1)]
    assert percents[1::2] == [90] + [0] * 11
