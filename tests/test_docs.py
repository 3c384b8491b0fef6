import re
from pathlib import Path

import pytest
from ruamel.yaml import YAML

from hems.config.load import load_config, parse_config
from hems.feeds.sources import Sources
from scripts import config_reference
from tests.samples import home

ROOT = Path(__file__).parents[1]
PAGES = sorted([ROOT / "README.md", *(ROOT / "docs").glob("*.md")])
EXAMPLES = [
    pytest.param(text, id=f"{page.name}-{place}")
    for page in PAGES
    for place, text in enumerate(
        re.findall(r"```yaml\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL)
    )
]


def test_the_config_reference_is_up_to_date():
    written = config_reference.PAGE.read_text(encoding="utf-8")
    assert written == config_reference.page(), "run python -m scripts.config_reference"


@pytest.mark.parametrize("text", EXAMPLES)
def test_a_config_example_in_the_docs_loads(text):
    sections = YAML(typ="safe").load(text)
    assert parse_config(home(**{"site": {"latitude": 48, "longitude": 16}} | sections)).version == 1


@pytest.mark.parametrize("path", sorted((ROOT / "config").rglob("*.yaml")), ids=lambda path: path.name)
def test_an_example_home_loads_with_its_sources(path):
    assert Sources(load_config(path)).remarks() == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!http|#)([^)#]+)", page.read_text(encoding="utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []
