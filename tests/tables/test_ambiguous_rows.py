"""Rows and numbers that could be taken in two ways."""

import pytest
from helpers import ROOT, read_rows

from tbmodels import InputError
from tbmodels.analysis.economics.draws_table import Draw
from tbmodels.backends.thibela.parameters import Cluster
from tbmodels.backends.zamstar.parameters import Resident
from tbmodels.core.natural_history.art import ArtYear
from tbmodels.core.schema import Number, Proportion, Section
from tbmodels.study.costs_schema import LifeLeft
from tbmodels.tables.reader import table_from

CLUSTERS = (ROOT / "params/thibela-clusters.csv").read_text()


class Site(Section):
    name: str
    size: Number
    share: Proportion = 0.0


def read(text, schema=Site):
    return read_rows(text.encode(), "table", schema)


@pytest.mark.parametrize("name", ["Total", "TOTAL:", "Grand total", "All mines"])
def test_a_filled_row_of_totals_is_no_cluster(name):
    clusters = read(CLUSTERS, Cluster)
    total = [name, sum(row["size"] for row in clusters), *list(clusters[0].values())[2:]]
    assert read(CLUSTERS + ",".join(map(str, total)), Cluster) == clusters


@pytest.mark.parametrize(
    ("text", "schema"),
    [
        ("name,size\nA,10\nB,20\nMean,15", Site),
        ("name,size\nA,10\nB,20\nEast subtotal,30\nC,5", Site),
        ("household,age\n1,30\n1,4\nAverage,17", Resident),
        ("scenario,run,cost,effect\na,1,2,2\na,2,4,4\na,mean,3,3", Draw),
        ("age,life_expectancy\n0,60\n1-4,61\nTotal,40", LifeLeft),
        ("household,age\n1,30\n1,4\n2,1-4", Resident),
        ("year,coverage\n2005,0.1\n2006,0.2\nTotal,0.3", ArtYear),
    ],
)
def test_any_other_summary_is_refused(text, schema):
    with pytest.raises(InputError, match="line 4"):
        read(text, schema)


def test_the_mean_of_an_ensemble_is_no_member():
    with pytest.raises(InputError, match="line 4"):
        table_from(b"member,a.b\n0,1\n1,3\nmean,2", "table", ["member"])


def test_a_name_that_only_resembles_a_total_is_kept():
    assert len(read("name,size\nA,10\nAll Saints,20\nTotalia,30")) == 3
    assert len(read("name,size\nAll,10")) == 1
    assert len(read("scenario,cost,effect\na,1,1\nb,2,2\nall,3,3", Draw)) == 3


@pytest.mark.parametrize("separator", "\t|;")
@pytest.mark.parametrize("size", ["6.000", "6,000"])
def test_a_mark_that_nothing_settles_is_not_guessed(separator, size):
    text = f"name@size\nA@{size}\nB@750\n".replace("@", separator)
    with pytest.raises(InputError, match="line 2, column size"):
        read(text)
    with pytest.raises(InputError, match="line 2, column size"):
        table_from(text.encode(), "table", ["size"])


@pytest.mark.parametrize(
    ("text", "size"),
    [
        ("name\tsize\tshare\nA\t6.000\t0.125", 6),
        ("name\tsize\tshare\nA\t6.000\t0,125", 6000),
        ("name\tsize\tshare\nA\t6.000\t1.000", 6),
        ("name\tsize\tshare\nA\t6.000\t1,000", 6000),
        ("name\tsize\tunused\nA\t6.000\t2.5", 6),
        ("name\tsize\nA\t6.000\nB\t1.200.000", 6000),
        ("name,size\nA,6.000", 6),
        ('"name" "size"\n"A" 6.000', 6),
    ],
)
def test_the_rest_of_the_file_or_a_columns_range_settles_the_mark(text, size):
    assert read(text)[0]["size"] == size


def test_a_life_tables_group_stands_for_its_first_age():
    groups = ["<1", "1-4", "5\u20139 years", "10 to 14", "20", "85+", "100 and over"]
    text = "age,life_expectancy\n" + "".join(f"{group},50\n" for group in groups)
    assert [row["age"] for row in read(text, LifeLeft)] == [0, 1, 5, 10, 20, 85, 100]


@pytest.mark.parametrize(
    "text", ["A,1,0.5\nname,size,share\nB,2,0.5", 'name,size,note\nA,1,"open\nB,2,\nC,3,']
)
def test_rows_are_not_lost_above_the_header_or_in_an_open_quote(text):
    with pytest.raises(InputError, match=r"line [12]"):
        read(text)
