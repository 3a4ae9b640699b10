import pytest
from helpers import ALL_MODELS, invoke

import tbmodels
from tbmodels.backends import shipped_files
from tbmodels.study.documents import flattened
from tbmodels.study.listings import listing
from tbmodels.study.loading import as_toml
from tbmodels.study.provenance import STATUSES, sources_of

SHIPPED = [name for model in ALL_MODELS for name in shipped_files(model)]
ONE_QUICKLY = [
    pytest.param(own, marks=() if own == "country" else pytest.mark.thorough) for own in SHIPPED
]


def load_text(folder, text, encoding="utf-8", **options):
    (folder / "mine.toml").write_bytes(text.encode(encoding))
    return tbmodels.load(folder / "mine.toml", **options)


@pytest.mark.parametrize("name", ONE_QUICKLY)
def test_every_shipped_file_is_valid(name):
    result = invoke("validate", "--model", name)
    assert result.exit_code == 0, result.stderr


def test_a_file_answers_only_for_the_variants_that_it_writes_or_changes(here):
    """The shipped variant `first-10-years` ends in 2021, before this file starts."""
    text = 'extends = "vaccine"\nyears.first = 2025\n'
    (here / "mine.toml").write_text(text)
    assert invoke("validate", "mine.toml").exit_code == 0
    assert invoke("validate", "mine.toml", "--variant", "first-10-years").exit_code == 2
    for name in ("first-10-years", "mine", "progression-clinic"):
        (here / "mine.toml").write_text(f"{text}variants.{name}.years.last = 2022")
        result = invoke("validate", "mine.toml")
        assert (result.exit_code, f"variant {name}" in result.stderr) == (2, True)


@pytest.mark.thorough
def test_a_file_that_holds_the_shared_variants_does_not_answer_for_them(here):
    (here / "mine.toml").write_text(as_toml(tbmodels.load("clinic-as-programmed"), "Resolved"))
    assert invoke("validate", "mine.toml").exit_code == 0


@pytest.mark.parametrize("name", SHIPPED)
def test_every_shipped_value_has_a_status_a_source_and_a_description(name):
    study = tbmodels.load(name)
    for row in listing("parameters", [study]):
        assert row["status"] in STATUSES, row
        assert row["source"], row
        assert row["description"], row
    sources = sources_of(study)
    for key, value in flattened(study.document):
        if key.startswith(("scenarios.", "variants.", "priors.")) and type(value) in (int, float):
            assert sources[key].status in STATUSES, key


@pytest.mark.parametrize("name", ONE_QUICKLY)
def test_the_file_from_init_and_the_resolved_file_both_give_the_shipped_study(name, tmp_path):
    shipped = tbmodels.load(name)
    for text in (invoke("init", "--model", name).stdout, as_toml(shipped, "Resolved")):
        assert load_text(tmp_path, text).document == shipped.document


def test_later_layers_win_and_are_marked_as_the_users(tmp_path):
    (tmp_path / "base.toml").write_text(
        'extends = "thibela"\nhiv.prevalence = 0.2\nipt.assumption = 2'
    )
    text = 'extends = "base.toml"\n[art]\nprotection = 0.5'
    study = load_text(tmp_path, text, variant="assumption-1", set={"art.protection": "55%"})
    values = study.parameters
    assert (values.hiv.prevalence, values.ipt.assumption, values.art.protection) == (0.2, 1, 0.55)
    statuses = {key: source.status for key, source in sources_of(study).items()}
    assert (statuses["hiv.prevalence"], statuses["ipt.assumption"]) == ("user", "published")


def test_scenarios_are_inherited_only_through_extends_and_can_be_removed(tmp_path):
    own = '[scenarios."ipt-0.5"]\nmass_ipt.coverage = 0.5'
    alone = load_text(tmp_path, f'model = "thibela"\n{own}')
    assert alone.scenarios.names == ["baseline", *alone.shared_scenarios, "ipt-0.5"]
    study = load_text(tmp_path, f'extends = "thibela"\nscenarios.combined-ipt = false\n{own}')
    assert {"trial", "ipt-0.5"} <= set(study.scenario_names)
    assert "combined-ipt" not in study.scenario_names


def test_a_scenario_that_is_included_twice_undoes_nothing(thibela):
    mass_ipt = thibela.intervention("trial-best-uptake+trial-best-screening").mass_ipt
    assert (mass_ipt.coverage, mass_ipt.screening_sensitivity) == (0.88, 1.0)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"])
def test_a_file_saved_on_windows_reads_the_same(tmp_path, encoding):
    text = 'extends = "thibela"\r\n[scenarios.mine]\r\ndescription = "Zoë\u2019s"\r\n'
    assert load_text(tmp_path, text, encoding).scenarios.heading("mine").description == "Zoë\u2019s"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("hiv.prevalance = 0.2", "hiv.prevalance: .*'prevalence'"),
        ("[transmision]\nx = 1", "transmision: .*'transmission'"),
        ("hiv.prevalence = 30", "hiv.prevalence: .*at most 1, not 30.*percent"),
        ("prevalence = 0.2", "prevalence: .*'hiv.prevalence'"),
        ("hiv.prevalence = nan", "hiv.prevalence: .*finite"),
        ("hiv.prevalence = true", "hiv.prevalence: .*true"),
        ("ipt.course_weeks = 1.5", "ipt.course_weeks: .*whole"),
        ("ipt.cure = 0.5", "ipt.cure: .*0.5.*hiv_negative"),
        ("workforce.age_shares = [2, 0, 0, 0]", "workforce.age_shares, entry 1: .*at most 1"),
        ('transmission.contact_rate_per_year = "x"', "contact_rate_per_year: .*'solve'.*'x'"),
        ("hiv.prevalence = 0,3", "line 2"),
        ("hiv.prevalence = 30%", 'line 2.*"7.6%"'),
        ('hiv.prevalence = "7,6%"', "hiv.prevalence: .*decimal point"),
        ('clusters = "C:\\Users\\sites.csv"', "line 2.*Windows"),
        ('"hiv.prevalence" = 0.1\nhiv.prevalence = 0.2', "hiv.prevalence: .*twice"),
        ("format = 2", "format = 2"),
        ('model = "toy"', "model: .*'toy'.*'thibela'"),
        ("scenarios.a.mass_ipt.covrage = 1", "scenarios.a.mass_ipt.covrage: .*'coverage'"),
        ("scenarios.a.hiv.prevalence = 0.1", "scenarios.a.hiv: .*variant"),
        ('scenarios.a.includes = ["trail"]', "scenarios.a.includes: .*'trail'.*'trial'"),
        ('scenarios.a.includes = ["a"]', "scenarios.a.includes: .*a -> a"),
        ("[scenarios.baseline]", "scenarios.baseline: "),
        ("scenarios = 3", "scenarios: .*scenarios.NAME"),
    ],
)
def test_a_mistake_is_refused_with_its_file_key_and_rule(tmp_path, text, message):
    with pytest.raises(tbmodels.InputError, match=f"mine.toml: .*{message}"):
        load_text(tmp_path, f'extends = "thibela"\n{text}')


def test_a_file_pasted_from_markdown_reads_the_same(tmp_path):
    study = load_text(tmp_path, '```toml\nextends = "thibela"\nhiv.prevalence = 0.2\n```\n')
    assert study.parameters.hiv.prevalence == 0.2


def test_a_table_whose_name_starts_with_a_tilde_is_looked_for_as_it_is(tmp_path):
    with pytest.raises(tbmodels.InputError, match=r"~\$sites\.xlsx: "):
        load_text(tmp_path, 'extends = "thibela"\nclusters = "~$sites.xlsx"')


def test_a_loop_of_extends_is_refused(tmp_path):
    (tmp_path / "other.toml").write_text('extends = "mine.toml"')
    with pytest.raises(tbmodels.InputError, match=r"mine\.toml -> other\.toml -> mine\.toml"):
        load_text(tmp_path, 'extends = "other.toml"')


def test_a_source_that_is_used_twice_is_named_once():
    study = tbmodels.load("thibela", set={"hiv.prevalence": 0.2})
    with pytest.raises(tbmodels.InputError, match=r"^--set: transmission"):
        tbmodels.load(study, set={"transmission.outside_force_per_year": 0.9})
