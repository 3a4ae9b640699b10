import numpy as np
import pytest
from helpers import only

import tbmodels

RATES = {
    "progression.reactivation_per_year.under_40": 0.003,
    "progression.reinfection_per_year.under_40": 0.05,
    "progression.reactivation_per_year.from_40": 0.007,
    "progression.reinfection_per_year.from_40": 0.08,
}


@pytest.mark.thorough
def test_the_disease_rates_are_recovered_from_the_models_own_data(thibela):
    two_sites = thibela.document["clusters"][5:7]
    study = tbmodels.load(thibela, variant="assumption-1", set={"clusters": two_sites})
    options = {"scenario": "baseline,trial", "outcome": "measured_incidence,survey_prevalence"}
    targets = [
        {key: row[key] for key in ("outcome", "group", "scenario")}
        | {"events": row["value"] * 10, "denominator": 1e6}
        for row in tbmodels.simulate(study, set=RATES, **options)
        if row["group"].startswith("cluster") and "age" in row["group"]
    ]
    fit = tbmodels.calibrate(study, set={"targets": targets}, samples=2)
    assert fit.estimates["best"][:4] == pytest.approx(list(RATES.values()), rel=0.02)


def test_the_shipped_targets_average_to_the_trials_totals(thibela):
    for outcome, scenario, total in [
        ("measured_incidence", "trial", 3.02),
        ("measured_incidence", "baseline", 3.02 / 1.02),
        ("survey_prevalence", "trial", 2.35),
        ("survey_prevalence", "baseline", 2.35 / 0.98),
    ]:
        rows = [
            t for t in thibela.analyses.targets if (t.outcome, t.scenario) == (outcome, scenario)
        ]
        pooled = sum(row.events for row in rows) / sum(row.denominator for row in rows)
        assert 100 * pooled == pytest.approx(total, abs=0.005)
        assert {row.status for row in rows} == {"synthetic"}


def test_a_draw_is_the_same_as_setting_its_values(thibela, here):
    values = {key: 0.4 * p.lower + 0.6 * p.upper for key, p in thibela.analyses.priors.items()}
    rows = [values, [p.lower for p in thibela.analyses.priors.values()], values.values()]
    (here / "sets.csv").write_text("\n".join(",".join(map(str, row)) for row in rows))
    drawn = tbmodels.simulate(thibela, ensemble="sets.csv", scenario="trial+combined").where(run=1)
    given = tbmodels.simulate(thibela, set=values, scenario="trial+combined")
    np.testing.assert_allclose(drawn["value"], given["value"], rtol=1e-10)


@pytest.mark.slow
def test_refitting_gives_the_papers_conclusions(thibela):
    fits = [
        tbmodels.calibrate(thibela, variant=v, samples=4)
        for v in ("assumption-1", "assumption-2", None)
    ]
    first, second, third = (fit.diagnostics["deviance"] for fit in fits)
    assert first > second > third
    ipt = fits[2].best.parameters.ipt
    assert max(ipt.cure.hiv_positive, ipt.reinfection_protection.hiv_positive) < 0.05
    series = tbmodels.simulate(fits[2].best, group="all")
    incidence = [only(series, "value", outcome="tb_incidence", year=year) for year in (2008, 2017)]
    assert incidence == pytest.approx([5000, 4000], rel=0.15)
