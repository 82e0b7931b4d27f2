import base64
import hashlib

from splitway.views.drawing.page import Html, notes, page, panels, section, tag


def test_text_and_attributes_are_escaped_but_markup_is_not():
    html = tag("p", "<b>", Html("<br>"), class_='"x"', data_id=1)
    assert html == '<p class="&quot;x&quot;" data-id="1">&lt;b&gt;<br></p>'


def test_a_section_with_nothing_in_it_is_left_out():
    assert section("Empty", notes([]), panels([Html()])) == ""
    assert "<h2>Full</h2>" in section("Full", notes([]), notes(["a note"]))


def test_a_page_may_run_only_its_own_script():
    digest = base64.b64encode(hashlib.sha256(b"poll()").digest()).decode()
    assert f"script-src 'sha256-{digest}'" in page("Live", script="poll()")
    assert "default-src 'none'" in page("Plain")
    assert "script" not in page("Plain")
