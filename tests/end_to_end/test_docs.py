"""The manual against the product."""

import re

import pytest
import typer.main
from support.documents import ROOT, examples

from exchange.rulebooks.catalogue import RULEBOOKS
from gateways.cli.main import app
from gateways.settings import schema

PAGES = {path: path.read_text("utf-8") for path in [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]}


def anchors(text):
    return {re.sub(r"[^\w -]", "", title).lower().replace(" ", "-") for title in re.findall(r"(?m)^#+ (.*)", text)}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", PAGES[page]):
        path = (page.parent / target).resolve() if target else page
        assert path.exists(), target
        assert not anchor or anchor in anchors(path.read_text("utf-8")), f"{target}#{anchor}"


def test_commands_and_their_options_exist():
    commands, seen = typer.main.get_command(app).commands, set()
    for text in PAGES.values():
        for name, rest in re.findall(r"(?m)(?:^|`)roundlot ([a-z][a-z-]+)([^`\n#]*)", text):
            options = {option for parameter in commands[name].params for option in parameter.opts}
            assert name == "ctl" or set(re.findall(r"--[a-z0-9-]+", rest)) <= options, f"{name}{rest}"
            seen.add(name)
    assert seen >= commands.keys() - {"dictionary", "check-config"}


def test_every_key_of_the_configuration_is_described():
    manual = " ".join(re.findall(r"`[^`\n]+`", "\n".join(PAGES.values())))
    keys = {key for table in vars(schema).values() for key in getattr(table, "__struct_fields__", ())}
    keys |= {key for rulebook in RULEBOOKS.values() for key in rulebook.rules.__struct_fields__}
    assert {key for key in keys if not re.search(rf"\b{key}\b", manual)} == set()


def test_the_glossary_is_in_order_and_explains_only_words_that_the_manual_uses():
    glossary = PAGES[ROOT / "docs/glossary.md"]
    others = " ".join(" ".join(text.lower().split()) for text in PAGES.values() if text is not glossary)
    for section in glossary.split("\n## ")[1:]:
        entries = [entry.lower() for entry in re.findall(r"(?m)^\| (?!Term)(.+?) \|", section)]
        assert entries == sorted(entries) != []
        assert [term for entry in entries for term in entry.split(", ") if term not in others] == []


def test_the_example_rulebook_takes_a_market_through_an_order(start, monkeypatch):
    (source,), names = examples("docs/architecture.md", "python"), {}
    exec(source, names)
    monkeypatch.setitem(RULEBOOKS, "lots", names["RULEBOOK"])
    client = start(exchange='rulebook = "lots"').client()
    client.order("odd", "buy", 150, "50.00")
    assert client.expect("150=8")[0][58].endswith("(Lots Rule 1)")
