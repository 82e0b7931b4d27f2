"""The page of a real controller, in real Chromium."""

import os
import shutil

import pytest

from benchmarks import testbed
from splitway.model.choices import SwitchKind
from tests.service.test_daemon import BINS

playwright = pytest.importorskip("playwright.sync_api")

A = "</select><script>document.title='run'</script>"
B = 'b" onload="&amp;'
C = "東京 \u202ec"
D = "Zürich"
NETWORK = {"capacity": 2, "links": [[A, B], [B, D], [A, C], [C, D]]}
QUIET = ["--disable-gpu", "--disable-quic", "--disable-background-networking"]


@pytest.fixture
def page():
    program = shutil.which("chromium") or shutil.which("chromium-browser")
    if not program:
        pytest.skip("Chromium is not installed")
    with playwright.sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=program, args=QUIET)
        playwright.expect.set_options(timeout=60_000)
        yield browser.new_page(viewport={"width": 1280, "height": 900})
        browser.close()


@pytest.mark.slow
def test_it_shows_load_a_trace_a_dead_link_and_the_loss_of_the_controller(page, tmp_path):
    def shoot(name):
        """SCREENSHOTS names a folder to keep them in."""
        page.screenshot(
            path=f"{os.environ.get('SCREENSHOTS', tmp_path)}/{name}.png", full_page=True
        )

    expect = playwright.expect
    requests = []
    errors = []
    page.on("request", lambda request: requests.append((request.method, request.url)))
    page.on("pageerror", errors.append)
    scenario = {"network": NETWORK, "edges": [A, D], "demands": [[A, D, 3]]}
    policy = BINS | {"probes": BINS["probes"] | {"misses": 10}}
    with testbed.running_testbed(SwitchKind.EMBEDDED, tmp_path, **scenario, policy=policy) as bed:
        controller = bed.controller()
        controller.wait_for("in charge")
        bed.start_traffic()
        origin = f"http://{controller.address}/"
        page.goto(origin)
        shares = page.locator("section", has_text="Wanted and measured")
        expect(shares.locator("tr", has_text=B).first).to_contain_text("50.0%")
        expect(page.locator("#map")).to_contain_text(D)
        page.select_option("[name=src]", index=1)
        page.select_option("[name=dst]", index=2)
        steps = page.locator("section", has=page.locator("h2", has_text="The trace")).locator("tr")
        expect(steps).to_have_count(4)
        expect(steps.nth(1)).to_contain_text(A)
        expect(page.locator("#map .traced path")).to_have_count(2)
        shoot("whole")

        bed.expects_loss = True
        bed.network.cut |= {0, 1}
        expect(page.locator("section", has_text="Problems")).to_contain_text("it is dead")
        expect(page.locator("#map [stroke-dasharray] path")).to_have_count(2)
        expect(steps.nth(2)).to_contain_text(r"東京 \u202ec (s4)")
        shoot("cut")

        expect(page.get_by_role("alert")).to_be_hidden()
        controller.kill()
        expect(page.get_by_role("alert")).to_contain_text("The controller has been lost")
        shoot("lost")
    assert page.title().startswith("Splitway on") and not errors
    assert all(method == "GET" and url.startswith(origin) for method, url in requests)
