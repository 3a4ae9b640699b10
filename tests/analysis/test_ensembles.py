import pandas as pd
import pytest
from helpers import warned
from hypothesis import given
from hypothesis import strategies as st

import tbmodels


def test_a_missing_value_is_called_missing(here):
    (here / "sets.csv").write_text("line.slope,weight\n0.1,1\nNA,1\n")
    with pytest.raises(tbmodels.InputError, match=r"row 2 .* line\.slope"):
        tbmodels.simulate("toy", ensemble="sets.csv")


def test_weights_under_another_name_are_not_dropped_quietly(here, caplog):
    (here / "sets.csv").write_text("line.slope,Weights\n0.1,1\n0.2,9\n")
    tbmodels.simulate("toy", ensemble="sets.csv")
    assert "'weights'" in warned(caplog, "misnamed-weights")


@pytest.mark.thorough
@pytest.mark.parametrize(("model", "is_numbered"), [("toy", False), ("toy", True), ("noisy", True)])
@given(st.permutations(range(5)), st.integers(2, 7))
def test_the_order_of_an_ensembles_rows_changes_no_number(model, is_numbered, order, runs):
    members = pd.DataFrame({"line.slope": [0.5, 0.1, 0.9, 0.3, 0.7], "weight": [1, 4, 2, 1, 3]})
    if is_numbered:
        members["member"] = range(5)
    usual, shuffled = (
        tbmodels.simulate(model, ensemble=own, outcome="signal", summary=True, runs=runs, jobs=1)
        for own in (members, members.iloc[list(order), ::-1].reset_index(drop=True))
    )
    for column in ("mean", "lower", "upper"):
        assert shuffled[column] == pytest.approx(usual[column], rel=1e-12)
