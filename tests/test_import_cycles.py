"""The layers are a contract in pyproject.toml. This also looks within each layer."""

from graphlib import TopologicalSorter

import grimp
from helpers import ROOT


def test_no_chain_of_imports_leads_back_to_its_start(monkeypatch):
    monkeypatch.syspath_prepend(ROOT)
    graph = grimp.build_graph("tbmodels", "cli", cache_dir=None)
    imports = {own: graph.find_modules_directly_imported_by(own) - {own} for own in graph.modules}
    assert "tbmodels.tables.output" in imports["tbmodels.presentation.notebooks"]
    TopologicalSorter(imports).prepare()  # its CycleError lists the chain
