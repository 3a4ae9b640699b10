"""The manual covers what exists, and its links and examples work."""

import importlib
import re
from typing import get_args

import pytest
from helpers import ALL_MODELS, ROOT, invoke, rows_of
from manual import commands_in
from typer.main import get_command

import tbmodels
from tbmodels.cli.listing import Kind
from tbmodels.cli.main import app
from tbmodels.core.natural_history.cd4_risk import Cd4RiskForms
from tbmodels.core.natural_history.progression import ProgressionForms
from tbmodels.core.schema import leaves
from tbmodels.study.calibration_schema import Analyses, Prior, Target
from tbmodels.study.scenarios import ScenarioHeading

DOCS = ROOT / "docs"
PAGES = sorted([*ROOT.glob("*.md"), *DOCS.rglob("*.md")])
PROGRAM = get_command(app)
CODE_BLOCK = re.compile(r"^```(\w*)\n(.*?)^```", re.MULTILINE | re.DOTALL)
COMMANDS = "reference/commands.md"
CALIBRATION_PAGES = ["calibration.md", "calibration-methods.md", "sensitivity.md", "clusters.md"]


def text_of(page):
    return (DOCS / page).read_text(encoding="utf-8")


def prose_of(page):
    return CODE_BLOCK.sub("", text_of(page))


def section(heading, page="command-line.md"):
    """A page from a heading to the next."""
    _, found, rest = prose_of(page).partition(f"# {heading}\n")
    assert found, f"docs/{page} has no heading {heading}"
    return rest.partition("\n#")[0]


def options_of(command):
    return {name for each in command.params for name in each.opts if name.startswith("--")}


def options_in(text):
    return set(re.findall(r"--[a-z][a-z-]*", text))


def unmentioned(names, *pages):
    prose = "".join(map(prose_of, pages))
    return [name for name in names if not re.search(rf"`\[?{re.escape(name)}\b", prose)]


def unknown_options(text):
    """Of our commands, in blocks of code and between backticks, where "tbmodels" is optional."""
    blocks = "".join(code for _, code in CODE_BLOCK.findall(text)).replace("\\\n", " ")
    spans = [" ".join(own.split()) for own in re.findall("`([^`]+)`", CODE_BLOCK.sub("", text))]
    spans = [
        f"tbmodels {own}" if own.partition(" ")[0] in PROGRAM.commands else own for own in spans
    ]
    unknown = []
    for name, rest in re.findall(r"\btbmodels ([a-z]*)([^\n|;&#]*)", "\n".join([blocks, *spans])):
        if not name or name in PROGRAM.commands:
            existing = options_of(PROGRAM.commands.get(name, PROGRAM)) | {"--help"}
            unknown += [f"{name} {option}" for option in sorted(options_in(rest) - existing)]
    return unknown


def stale(pages, folder):
    found = {path.name: path.read_text(encoding="utf-8") for path in folder.glob("*.md")}
    return sorted(name for name in {*pages, *found} if pages.get(name) != found.get(name))


@pytest.fixture(scope="module")
def reference():
    """What `make reference` would write."""
    with pytest.MonkeyPatch.context() as patch:
        patch.syspath_prepend(DOCS / "scripts")
        return importlib.import_module("write_reference").pages()


def anchors_of(page):
    headings = re.findall(r"^#+ (.+)", prose_of(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("name", PROGRAM.commands)
def test_every_command_has_a_section_and_every_option_is_described(name):
    assert section(f"`tbmodels {name}`")
    assert any(words[0] == name for words in commands_in(text_of("command-line.md")))
    rows = re.findall(r"^\| `(--[a-z-]+).*?` \| \S", section(f"`tbmodels {name}`", COMMANDS), re.M)
    assert set(rows) == options_of(PROGRAM.commands[name])


def test_the_manual_names_the_options_that_exist_and_no_others():
    existing = {"--help"}.union(*map(options_of, [PROGRAM, *PROGRAM.commands.values()]))
    assert options_in(prose_of(COMMANDS)) == existing
    assert options_in(prose_of("command-line.md")) - existing == set()


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_command_in_the_manual_has_the_options_that_it_is_given(page):
    assert unknown_options(text_of(page)) == []


def test_an_option_that_a_command_lacks_is_noticed():
    text = "`simulate --sweep` and `tbmodels\n--verison`\n```sh\ntbmodels list --quiet \\\n"
    text += "  --runs 2 | sort --reverse\ndask worker --nthreads 4\n```\n"
    assert unknown_options(text) == ["list --runs", "simulate --sweep", " --verison"]


def test_the_reference_is_up_to_date(reference):
    assert stale(reference, DOCS / "reference") == [], "Run `make reference`, and commit its pages."


def test_a_changed_missing_or_left_over_page_of_the_reference_is_stale(reference, tmp_path):
    for name, text in reference.items():
        (tmp_path / name.replace("clinic", "old")).write_text(text, encoding="utf-8")
    changed = reference["commands.md"].replace("--seed", "--sead")
    (tmp_path / "commands.md").write_text(changed, encoding="utf-8")
    assert stale(reference, tmp_path) == ["clinic.md", "commands.md", "old.md"]


def test_the_reference_has_the_shipped_models_alone_and_says_what_writes_it(reference):
    assert set(reference) == {f"{name}.md" for name in ("commands", "keys", *ALL_MODELS)}
    assert all("`make reference` writes this page" in text for text in reference.values())


@pytest.mark.thorough
@pytest.mark.parametrize("model", ALL_MODELS)
def test_the_reference_has_every_name_that_a_model_lists(reference, model):
    names = re.findall(r"^\| `([^`]+)`", reference[f"{model}.md"] + reference["keys.md"], re.M)
    known = re.compile("|".join(re.escape(name).replace("NAME", r"\w+") for name in names))
    for kind in ("parameters", "interventions", "outcomes", "measures"):
        rows = rows_of(invoke("list", kind, "--model", model).stdout)
        listed = {list(row.values())[1].removeprefix("programmes.NAME.") for row in rows}
        # These two hold names that users choose, so the reference has only what is below them.
        listed -= {"programmes", "control"}
        assert [name for name in listed if not known.fullmatch(name)] == []


@pytest.mark.parametrize(
    ("key", "words", "inside", "outside"),
    [
        ("hiv.prevalence", "number from 0 to 1", 1, 1.01),
        ("years.first", "whole number from 1700 to 2200", 1700, 1699),
        ("ipt.assumption", "whole number from 1 to 3", 3, 4),
    ],
)
def test_the_limits_in_the_reference_are_those_enforced(reference, key, words, inside, outside):
    assert re.search(rf"^\| `{key}` .* \| {words} \|", reference["thibela.md"], re.M)
    tbmodels.load("thibela", set={key: inside})
    with pytest.raises(tbmodels.InputError, match=key):
        tbmodels.load("thibela", set={key: outside})


@pytest.mark.parametrize(
    "words",
    ["simulate", "simulate --summary", "intervene", "calibrate", "sensitivity", "validate"],
)
def test_the_documented_columns_are_those_printed(here, words):
    header = invoke(*words.split(), "--model", "toy").stdout.splitlines()[0]
    assert f"`{header}`" in section(f"`tbmodels {words.split()[0]}`")


def test_every_listing_and_python_name_is_described():
    assert unmentioned(Kind, "command-line.md") == []
    assert unmentioned([f"tbmodels.{name}" for name in tbmodels.__all__], "python.md") == []


def test_every_setting_of_an_analysis_or_scenario_is_described():
    settings = [leaf.key.rpartition(".")[2] for leaf in leaves(Analyses())]
    settings += [*Target.model_fields, *Prior.model_fields]
    assert unmentioned(settings, *CALIBRATION_PAGES) == []
    assert unmentioned(ScenarioHeading.model_fields, "parameter-files.md") == []


@pytest.mark.thorough
@pytest.mark.parametrize("page", ["parameter-files.md", *CALIBRATION_PAGES])
def test_the_example_files_are_valid(here, page):
    for language, example in CODE_BLOCK.findall(text_of(page)):
        (here / "example").write_text(example, encoding="utf-8")
        words = {"toml": "example", "csv": "--model thibela --set targets=example"}.get(language)
        if words:
            result = invoke("validate", *words.split(), "--quiet")
            assert (result.exit_code, result.stderr) == (0, "")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_relative_links_resolve(page):
    for link in re.findall(r"\]\((?!\w+:)([^)\s]+)", prose_of(page)):
        path, _, anchor = link.partition("#")
        target = page.parent / path if path else page
        assert target.exists(), link
        if anchor and target.suffix == ".md":
            assert anchor in anchors_of(target), link


@pytest.mark.thorough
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
