import numpy as np
import pytest
from helpers import invoke, logged, only, rows_of
from hypothesis import given
from hypothesis import strategies as st
from toys import thorough

import tbmodels
from tbmodels.analysis.calibration.methods.likelihood_intervals import draw_ratios
from tbmodels.analysis.calibration.priors import cumulative, quantile
from tbmodels.study.calibration_schema import Prior

HEADER = "outcome,group,year,value,lower,upper,events,denominator\n"


@pytest.mark.parametrize("plot", [(), thorough(("--plot", "a.png"))])
def test_a_users_targets_are_fitted_and_printed_with_the_promised_columns(here, plot):
    (here / "site.csv").write_text("Outcome;Group;Year;Value\nHIV_prevalence;All;2004;7,6%\n")
    prior = "priors.prevalence={lower=0, upper=1}"
    result = invoke("calibrate", "--model", "toy", "--targets", "site.csv", "--set", prior, *plot)
    assert result.stdout.startswith("model,outcome,group,year,target,lower,upper,fitted,within,")
    (row,) = rows_of(result.stdout)
    assert (row["target"], row["within"]) == ("0.076", "true")
    (folder,) = here.glob("fit-toy-*")
    assert folder.name in result.stderr
    assert (folder / "fit.csv").read_text() == result.stdout
    assert tbmodels.load(folder / "best.toml").parameters.prevalence == float(row["fitted"])


@pytest.mark.parametrize(
    ("row", "named"),
    [
        ("signl,all,2001,1", "'signl'.*'signal'"),
        ("signal,men,2001,1", "group 'men'"),
        ("signal,all,1990,1", "year.*2000.*2009"),
        ("signal,all,2001,1,3,2", r"lower \(3\).*upper \(2\)"),
        ("signal,all,2001,1,0", "lower and upper"),
        ("signal,all,2001,0", "range.*lower.*upper"),
        ("signal,all,2001,5%", "5%.*'units'"),
        ("hiv_prevalence,all,2001,30", "0 and 1.*30"),
        ("hiv_prevalence,all,2001,,,,5,4", "events.*denominator"),
        ("tb_incidence,all,2001,3,,,30,1000", "value is 3,.*3000"),
    ],
)
def test_a_wrong_target_is_refused_before_any_work(here, row, named):
    (here / "site.csv").write_text(HEADER + row)
    with pytest.raises(tbmodels.InputError, match=f"site.csv.*{named}"):
        tbmodels.calibrate("toy", targets="site.csv", out="fit")
    assert not (here / "fit").exists()


@pytest.mark.parametrize(
    ("changes", "named"),
    [
        ({"priors.line.slope.lower": 9}, r"lower \(9\).*upper \(1.5\)"),
        ({"priors.incidense": {"lower": 0, "upper": 1}}, "incidense.*'incidence'"),
        ({"priors.prevalence": {"lower": 0, "upper": 30}}, "priors.prevalence: .*most 1"),
        ({"priors.line.slope": False, "priors.line.intercept": False}, r"priors: .*\[priors\]"),
        ({"calibration.constraints": ["line.slope = 1"]}, 'constraints: .*"line.slope = 1"'),
        ({"calibration.constraints": ["line.slope > 7"]}, "constraints: .*million"),
        ({"calibration.smc.parameters": ["slope"]}, "smc.parameters: .*'slope'"),
    ],
)
def test_a_wrong_prior_is_refused(changes, named):
    with pytest.raises(tbmodels.InputError, match=named):
        tbmodels.calibrate("toy", set=changes)


@given(
    st.floats(0, 1),
    st.sampled_from(
        [{}, {"distribution": "log-uniform"}, {"distribution": "normal", "mean": 2, "sd": 3}]
    ),
)
def test_a_priors_quantile_and_cumulative_undo_each_other(unit, shape):
    prior = Prior(lower=0.5, upper=9, **shape)
    assert cumulative(prior, quantile(prior, np.array(unit))) == pytest.approx(unit, abs=1e-9)


def test_bootstrap_ratios_have_the_trials_intervals_and_correlation(thibela):
    design = thibela.analyses.calibration.likelihood.ratio_bootstrap
    ratios = draw_ratios(design, 50_000, np.random.default_rng(0))
    expected = np.array([[0.73, 0.65], [1.04, 0.98], [1.48, 1.48]])
    assert np.quantile(ratios, [0.025, 0.5, 0.975], axis=0) == pytest.approx(expected, abs=0.015)
    assert np.corrcoef(np.log(ratios).T)[0, 1] == pytest.approx(0.18, abs=0.015)


def test_an_ensemble_carries_its_weights_into_intervals(here):
    (here / "sets.csv").write_text("weight,Incidence\n1,100\n7,200\n2,400\n0,9000\n")
    (row,) = tbmodels.intervene("toy", ensemble="sets.csv", measure="cases_averted")
    assert (row["lower"], row["estimate"], row["upper"]) == (500, 1000, 2000)
    fixed = tbmodels.intervene("toy", ensemble="sets.csv", set={"incidence": 2})
    assert only(fixed, "upper", measure="cases_averted") == 10


def test_a_fits_folder_brings_its_parameters_and_members(here, caplog):
    fit = tbmodels.calibrate(
        "toy", set={"incidence": 7}, method="rejection", samples=500, out="fit"
    )
    series = tbmodels.simulate(ensemble="fit").where(year=2000)
    assert np.array_equal(series.where(outcome="signal")["value"], fit.ensemble["line.intercept"])
    assert set(series.where(outcome="tb_cases")["value"]) == {7}
    assert (
        tbmodels.simulate(ensemble=fit).to_csv()
        == tbmodels.simulate("toy", ensemble="fit").to_csv()
    )
    caplog.clear()
    tbmodels.simulate(tbmodels.load("toy"), ensemble="fit")
    assert any("incidence" in warning for warning in logged(caplog, "warning"))
    with pytest.raises(tbmodels.InputError, match=r"toy.*noisy"):
        tbmodels.simulate("noisy", ensemble="fit")


@pytest.mark.parametrize(
    ("text", "named"),
    [
        ("weight,line.slop\n1,1", "'line.slope'"),
        ("prevalence\n0.1\n30", "column prevalence: .*most 1"),
        ("prevalence,weight\n0.1,1\nNA,1", "row 2.*column prevalence"),
        ("weight,line_slope\n1,1", "no column.*line.slope"),
        ("prevalence,weight\n0.1,0", "column weight"),
    ],
)
def test_a_wrong_ensemble_is_refused(here, text, named):
    (here / "sets.csv").write_text(text)
    with pytest.raises(tbmodels.InputError, match=f"sets.csv.*{named}"):
        tbmodels.simulate("toy", ensemble="sets.csv")


def test_a_variant_wins_over_an_ensemble(here):
    (here / "sets.csv").write_text("incidence,unused\n100,0\n200,1\n")
    study = tbmodels.load("toy", set={"variants.low.incidence": 2})
    table = tbmodels.intervene(study, ensemble="sets.csv", variant="low")
    assert only(table, "upper", measure="cases_averted") == 10


def test_a_file_with_its_own_priors_inherits_none_through_variants(here):
    (here / "mine.toml").write_text(
        'model = "thibela"\npriors."hiv.prevalence" = { lower = 0.1, upper = 0.4 }'
    )
    assert invoke("validate", "mine.toml").exit_code == 0


@pytest.mark.parametrize("key", ["line.slope", '"line.slope"', "'line.slope'", '"line"."slope"'])
def test_set_takes_a_priors_key_in_quotes_as_a_file_does(key):
    def priors(setting):
        return rows_of(invoke("list", "priors", "--model", "toy", "--set", setting).stdout)

    assert len(priors(f"priors.{key}=false")) == 1
    assert float(priors(f"priors.{key}.upper=0.75")[1]["upper"]) == 0.75
