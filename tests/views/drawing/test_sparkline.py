from xml.etree import ElementTree

from splitway.views.drawing.sparkline import sparkline


def test_the_present_is_at_the_right_and_what_is_too_old_is_left_out():
    html = sparkline("Load", [(61, 5), (60, 0), (0, 10)], span=60, top=10)
    line = ElementTree.fromstring(html).find("svg/polyline")
    assert line.get("points") == "56.0,110.0 596.0,8.0"
