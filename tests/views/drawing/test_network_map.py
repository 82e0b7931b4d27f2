from xml.etree import ElementTree

from splitway.views.drawing.layout import layout
from splitway.views.drawing.network_map import network_maps, network_svg
from tests.support import network_of

LINE = network_of("ab", "bc")


def paths_of(svg):
    return [(path.find("title").text, path) for path in ElementTree.fromstring(svg).iter("path")]


def test_each_direction_starts_at_its_sender_and_the_busiest_is_darkest_and_on_top():
    points, height = layout(LINE)
    paths = paths_of(network_svg(LINE, [8, 0, 2, 4], 0.8, points, height))
    assert [title for title, _ in paths] == [
        "b > a: 0.0% of 10 Mbit/s",
        "b > c: 20.0% of 10 Mbit/s",
        "c > b: 40.0% of 10 Mbit/s",
        "a > b: 80.0% of 10 Mbit/s",
    ]
    (_, idle), *_, (_, busiest) = paths
    assert (idle.get("stroke"), busiest.get("stroke")) == ("#cdd4de", "#8c0a28")
    assert busiest.get("d").startswith("M{:.1f} {:.1f}L".format(*points[0]))


def test_dead_and_detoured_links_are_marked_where_they_are():
    svg = network_svg(LINE, [0] * 4, 1, *layout(LINE), dead=[2], detoured=[1])
    outlines = {title.split(":")[0]: path.get("d") for title, path in paths_of(svg)}
    assert (outlines["dead"], outlines["detoured"]) == (outlines["b > c"], outlines["b > a"])


def test_maps_side_by_side_share_one_scale():
    html = network_maps(LINE, {"Before": [8, 0, 0, 0], "After": [4, 0, 0, 0]})
    assert "After: the busiest link is at 40.0%" in html
    assert html.count('stroke="#8c0a28"') == 1
