import pytest

from splitway.formats.scenarios.reading import load_scenario

TRIANGLE = "network: {capacity: 100, links: [[a, b], [b, c], [a, c]]}"


@pytest.fixture
def write(tmp_path):
    """From a file's name and content to its path."""

    def write(name, content):
        path = tmp_path / name
        path.parent.mkdir(exist_ok=True)
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return write


@pytest.fixture
def network(write):
    """From a file's name and content to its site."""
    return lambda name, content: load_scenario(write(name, content)).site


@pytest.fixture
def with_demands(write):
    """From the content of a file of demands to the site that has them."""

    def with_demands(content, network=TRIANGLE):
        return load_scenario(write("n.yaml", network), demands=write("d.csv", content)).site

    return with_demands
