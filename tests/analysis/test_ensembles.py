import pytest

import tbmodels


def test_a_missing_value_is_called_missing(here):
    (here / "sets.csv").write_text("line.slope,weight\n0.1,1\nNA,1\n")
    with pytest.raises(tbmodels.InputError, match=r"row 2 .* line\.slope: a value is needed"):
        tbmodels.simulate("toy", ensemble="sets.csv")


def test_weights_under_another_name_are_not_dropped_quietly(here, caplog):
    (here / "sets.csv").write_text("line.slope,Weights\n0.1,1\n0.2,9\n")
    tbmodels.simulate("toy", ensemble="sets.csv")
    assert "the column 'weights' is not used. Should it be 'weight'?" in caplog.text
