"""The manual covers what exists, and its links and examples work."""

import re
from typing import get_args

import pytest
from helpers import ROOT, invoke
from manual import commands_in
from typer.main import get_command

import tbmodels
from tbmodels.cli.listing import Kind
from tbmodels.cli.main import app
from tbmodels.core.cd4_risk import Cd4RiskForms
from tbmodels.core.progression import ProgressionForms
from tbmodels.core.schema import leaves
from tbmodels.study.calibration_schema import Analyses, Prior, Target
from tbmodels.study.scenarios import ScenarioHeading

DOCS = ROOT / "docs"
PAGES = sorted([*ROOT.glob("*.md"), *DOCS.rglob("*.md")])
PROGRAM = get_command(app)
CODE_BLOCK = re.compile(r"^```(\w*)\n(.*?)^```", re.MULTILINE | re.DOTALL)


def text_of(page):
    return (DOCS / page).read_text(encoding="utf-8")


def prose_of(page):
    return CODE_BLOCK.sub("", text_of(page))


def section(heading):
    """The command-line page from a heading to the next."""
    _, found, rest = prose_of("command-line.md").partition(f"# {heading}\n")
    assert found, f"docs/command-line.md has no heading {heading}"
    return rest.partition("\n#")[0]


def options_of(command):
    return {name for each in command.params for name in each.opts if name.startswith("--")}


def options_in(text):
    return set(re.findall(r"--[a-z][a-z-]*", text))


def unmentioned(names, page):
    return [name for name in names if not re.search(rf"`\[?{re.escape(name)}\b", prose_of(page))]


def anchors_of(page):
    headings = re.findall(r"^#+ (.+)", prose_of(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("name", PROGRAM.commands)
def test_every_command_has_a_section_and_every_option_is_described(name):
    described = options_in(section(f"`tbmodels {name}`") + section("Shared options"))
    assert options_of(PROGRAM.commands[name]) - described == set()


def test_the_manual_names_the_options_that_exist_and_no_others():
    existing = {"--help"}.union(*map(options_of, [PROGRAM, *PROGRAM.commands.values()]))
    assert options_in(prose_of("command-line.md")) == existing


@pytest.mark.parametrize(
    "words",
    ["simulate", "simulate --summary", "intervene", "calibrate", "sensitivity", "validate"],
)
def test_the_documented_columns_are_those_printed(here, words):
    header = invoke(*words.split(), "--model", "toy").stdout.splitlines()[0]
    assert f"`{header}`" in section(f"`tbmodels {words.split()[0]}`")


def test_every_listing_and_python_name_is_described():
    names = [*Kind, *(f"tbmodels.{name}" for name in tbmodels.__all__)]
    assert unmentioned(names, "command-line.md") == []


def test_every_setting_of_an_analysis_or_scenario_is_described():
    settings = [leaf.key.rpartition(".")[2] for leaf in leaves(Analyses())]
    settings += [*Target.model_fields, *Prior.model_fields]
    assert unmentioned(settings, "calibration.md") == []
    assert unmentioned(ScenarioHeading.model_fields, "parameter-files.md") == []


@pytest.mark.parametrize("page", ["parameter-files.md", "calibration.md"])
def test_the_example_files_are_valid(here, page):
    for language, example in CODE_BLOCK.findall(text_of(page)):
        (here / "example").write_text(example, encoding="utf-8")
        words = {"toml": "example", "csv": "--model thibela --set targets=example"}.get(language)
        if words:
            result = invoke("validate", *words.split())
            assert (result.exit_code, result.stderr) == (0, "")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_relative_links_resolve(page):
    for link in re.findall(r"\]\((?!\w+:)([^)\s]+)", prose_of(page)):
        path, _, anchor = link.partition("#")
        target = page.parent / path if path else page
        assert target.exists(), link
        if anchor and target.suffix == ".md":
            assert anchor in anchors_of(target), link


def test_the_page_on_natural_history_has_every_key_and_its_examples_run(here):
    page, variants = "natural-history.md", tbmodels.load("clinic").document["variants"]
    forms = {"progression": ProgressionForms, "cd4_risk": Cd4RiskForms}
    names = [name for name in variants if name.startswith(("progression-", "cd4-risk-"))]
    for part, choice in forms.items():
        for form in choice.FORMS:
            section = get_args(choice.model_fields[form].annotation)[0]
            names += [f"{part}.{form}", *section.model_fields]
    assert unmentioned(names, page) == []
    examples = dict(CODE_BLOCK.findall(text_of(page)))
    (here / "art.csv").write_text(examples["csv"])
    (here / "mine.toml").write_text(examples["toml"])
    for words in [["validate", "mine.toml"], *commands_in(text_of(page))]:
        result = invoke(*words)
        assert result.exit_code == 0, (words, result.stderr)
