import json
from html.parser import HTMLParser

HOSTILE = ["<script>alert(1)</script>", '"><img src=x>', "$\\frac{$ [bold]東京"]


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags = []
        self.links = []
        self.text = ""
        self.feed(path.read_text("utf-8"))

    def handle_starttag(self, tag, attrs):
        self.tags.append(tag)
        self.links += [value for name, value in attrs if name.endswith(("href", "src"))]

    def handle_data(self, data):
        self.text += data


def test_names_stay_text_and_a_page_needs_nothing_else(splitway):
    links = [[HOSTILE[n], HOSTILE[n - 1]] for n in range(3)]
    scenario = {"network": {"capacity": 2, "links": links}, "traffic": {"duration": 2}}
    name = splitway.write("<b>.yaml", json.dumps(scenario))
    for command in (["plan", name], ["simulate", name, "--compare", "ecmp", name]):
        result = splitway(*command, "--report", "page.html")
        page = Page(splitway.folder / "page.html")
        assert all(node in page.text for node in HOSTILE)
        assert not {"script", "img", "link"} & set(page.tags)
        assert page.tags.count("svg") >= 3 and all(link.startswith("#") for link in page.links)
        if command[0] == "plan":
            assert HOSTILE[2] in result.stdout


def test_a_report_replaces_no_other_kind_of_file(splitway):
    name = splitway.write("net.yaml", "network: sndlib/abilene")
    assert "--report" in splitway("plan", name, "--report", name, code=2).stderr
    assert (splitway.folder / name).read_text() == "network: sndlib/abilene"
