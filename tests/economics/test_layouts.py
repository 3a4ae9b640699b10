"""Other programs' draws, in the layouts of dampack, BCEA and SAVI."""

import json
from pathlib import Path

import pandas as pd
import pytest
from helpers import codes, invoke, logged, only, workbook

import tbmodels

COSTS, EFFECTS = "baseline,vans\n100,260\n120,300", "baseline,vans\n1.0,1.4\n1.1,1.3"
ICER = pytest.approx(170 / 0.3)
PAIRS = {
    "plain": (COSTS, EFFECTS),
    "write.csv": (
        '"","baseline","vans"\n"1",100,260\n"2",120,300',
        '"","baseline","vans"\n"1",1.0,1.4\n"2",1.1,1.3',
    ),
    "write.csv2, and row names in one": (
        '"";"baseline";"vans"\n"1";100;260\n"2";120;300',
        '"baseline";"vans"\n1,0;1,4\n1,1;1,3',
    ),
    "write.table": ('"baseline" "vans"\n"1" 100 260\n"2" 120 3e+02', EFFECTS),
    "other orders": (
        "sim,baseline,vans\n1,100,260\n2,120,300",
        ",vans,baseline\n2,1.3,1.1\n1,1.4,1",
    ),
    "numbered under any name": (
        "X,baseline,vans\n1,100,260\n2,120,300",
        "X,baseline,vans\n2,1.1,1.3\n1,1.0,1.4",
    ),
    "headings that say what they hold": (
        "cost.baseline,cost.vans\n100,260\n120,300",
        "QALYs Vans,QALYs Baseline\n1.4,1.0\n1.3,1.1",
    ),
    "a title": (f"Costs\n\n{COSTS}", EFFECTS),
    "a workbook": (workbook(["baseline", "vans"], [100, 260], [120, 300]), EFFECTS),
}
MISMATCHES = {
    "another option": (COSTS, EFFECTS.replace("vans", "buses")),
    "one more option": (COSTS, "baseline,vans,buses\n1,1.4,2\n1.1,1.3,2"),
    "one more row": (COSTS, f"{EFFECTS}\n1,1"),
    "other runs": (",baseline,vans\n1,100,260\n2,120,300", ",baseline,vans\n1,1,1.4\n3,1.1,1.3"),
    "shuffled, beside unnamed runs": (",baseline,vans\n2,120,300\n1,100,260", EFFECTS),
    "a run twice": (",a,b\n1,100,260\n1,120,300", ",a,b\n1,1,1.4\n1,1.1,1.3"),
    "a row of means": (",a,b\n1,100,260\nMean,100,260", ",a,b\n1,1,1.4\nMean,1,1.4"),
    "turned on its side": (",V1,V2\nnow,100,120\nvans,260,300", ",V1,V2\nnow,1,1.1\nvans,1.4,1.3"),
    "no header": ("100,260\n120,300", "1.0,1.4\n1.1,1.3"),
    "a column without a name": ("baseline,,vans\n100,7,260\n120,8,300", EFFECTS),
    "an option twice": ("a,b,a\n1,2,3", "a,b,a\n4,5,6"),
    "a parameter in both": ("a,b,risk\n1,2,.3\n2,3,.4", "a,b,risk\n5,6,.3\n7,8,.4"),
    "an empty cell": ("baseline,vans\n100,\n120,300", EFFECTS),
    "swapped": ("effect1,effect2\n1,1.4", "cost1,cost2\n100,260"),
    "DALYs": ("cost.a,cost.b\n100,260", "dalys.a,dalys.b\n3,2"),
    "the same table": (COSTS, COSTS),
    "one option": ("inc.costs\n160\n180", "inc.effects\n0.4\n0.2"),
}


def of_pair(costs, effects, **options):
    for name, content in (("c.csv", costs), ("e.csv", effects)):
        Path(name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return tbmodels.economics(draws_costs="c.csv", draws_effects="e.csv", threshold=600, **options)


@pytest.mark.parametrize("layout", PAIRS)
def test_a_pair_of_wide_tables_is_matched_by_name(here, layout):
    table = of_pair(*PAIRS[layout])
    assert table.distinct("scenario") == ["baseline", "vans"]
    assert only(table, scenario="vans", measure="icer") == ICER
    # The first run gains 80 and the second loses 60, if the rows are paired rightly.
    assert only(table, scenario="vans", measure="evpi") == pytest.approx(30)


@pytest.mark.parametrize("fault", MISMATCHES)
def test_a_pair_that_does_not_match_is_refused(here, fault):
    with pytest.raises(tbmodels.InputError, match=r"c\.csv"):
        of_pair(*MISMATCHES[fault])


def test_a_last_row_of_totals_is_warned_of(here, caplog):
    of_pair("a,b\n1,2\n2,3\n4,6\n7,11", "a,b\n1,1\n2,5\n2,4\n5,10")
    assert codes(logged(caplog, "warning")) == ["summary-as-run"]


def test_a_row_that_is_named_as_the_total_is_no_run(here):
    table = of_pair(",a,b\n1,1,2\n2,2,3\nTotal,3,5", ",a,b\n1,2,1\n2,1,5\nTotal,3,6")
    assert only(table, scenario="b", measure="dalys_averted") == 1.5
    assert "total-left-out" in codes(table.notes)


def test_values_under_no_heading_are_not_dropped_unsaid(here):
    Path("draws.csv").write_text(",scenario,cost,effect,\n1,baseline,0,0,3\n2,vans,1,1,3")
    assert codes(tbmodels.economics(draws="draws.csv", threshold=1).warnings) == ["unnamed-column"]


def test_a_pair_of_data_frames_with_weights():
    costs = pd.DataFrame({"baseline": [100, 120], "vans": [260, 300], "weight": [3, 1]})
    effects = pd.DataFrame({"vans": [1.4, 1.3], "baseline": [1.0, 1.1]})
    table = tbmodels.economics(draws_costs=costs, draws_effects=effects, threshold=1)
    assert only(table, scenario="vans", measure="icer") == pytest.approx(165 / 0.35)


def test_a_folder_records_which_table_was_which(here):
    of_pair(COSTS, EFFECTS)
    pair = "--draws-costs=c.csv", "--draws-effects=e.csv"
    assert invoke("economics", *pair, "--threshold=600", "--out=out").exit_code == 0
    command = json.loads(Path("out/manifest.json").read_text())["command"]
    assert "--draws-costs c.csv --draws-effects e.csv" in command
    with pytest.raises(tbmodels.InputError, match="--overwrite"):
        of_pair(EFFECTS, COSTS, out="out")


@pytest.mark.parametrize(
    "options", [["--draws"], ["--draws-costs"], ["--draws", "--draws-effects"]]
)
def test_half_a_pair_is_refused(here, options):
    Path("c.csv").write_text(COSTS)
    result = invoke("economics", *(f"{option}=c.csv" for option in options))
    assert (result.exit_code, "--draws-effects" in result.stderr) == (2, True)


@pytest.mark.parametrize(
    "text",
    [
        "Strategy,Cost,Effect\nbaseline,110,1.05\nvans,280,1.35",
        "Strategy,meanCost,meanEffect\nbaseline,110,1.05\nvans,280,1.35",
        ",Strategy,Cost,QALYs,Inc_Cost,Status\n1,baseline,110,1.05,NA,ND\n2,vans,280,1.35,170,ND",
    ],
)
def test_the_tables_of_dampack(here, text):
    Path("draws.csv").write_text(text)
    table = tbmodels.economics(draws="draws.csv", threshold=1)
    assert only(table, scenario="vans", measure="icer") == ICER


@pytest.mark.parametrize("header", [",0,1", '"","0%","50%"', '"",sim,baseline,vans'])
def test_options_may_be_named_by_numbers_and_runs_may_be_numbered_twice(here, header):
    for name, text in (("c.csv", COSTS), ("e.csv", EFFECTS)):
        rows = enumerate(text.splitlines()[1:], 1)
        lines = [f"{run},{run},{row}" if "sim" in header else f"{run},{row}" for run, row in rows]
        (here / name).write_text("\n".join([header, *lines]))
    table = tbmodels.economics(draws_costs="c.csv", draws_effects="e.csv")
    assert table.where(measure="icer")["estimate"][1] == ICER


@pytest.mark.parametrize(("name", "options"), [("Total", 3), ("both", 4)])
def test_a_total_of_the_scenarios_is_no_option(here, name, options):
    (here / "d.csv").write_text(f"Strategy,Cost,QALY\nUC,1,1\nA,3,2\nB,7,3\n{name},11,6")
    assert len(tbmodels.economics(draws="d.csv").distinct("scenario")) == options


@pytest.mark.parametrize(
    "text",
    [
        "sim,scenario,cost,effect\n1,a,1,1\n1,b,3,2\nSD,a,0.1,0.1\nSD,b,0.2,0.1",
        "sim,scenario,cost,effect\n1,a,1,1\n1,b,3,2\n97.5%,a,2,2\n97.5%,b,4,3",
        "scenario,cost,DALYs\na,1,9\nb,3,2",
    ],
)
def test_statistics_are_no_runs_and_dalys_are_no_gain(here, text):
    (here / "d.csv").write_text(text)
    with pytest.raises(tbmodels.InputError, match=r"d\.csv"):
        tbmodels.economics(draws="d.csv")
