"""The catalogue of advice, and the calls that use it."""

import ast
import re
from string import Formatter

from helpers import ROOT

from tbmodels.advice import NOTE, STATUS, WARNING
from tbmodels.advice.catalogue import catalogue

SOURCE = [*(ROOT / "tbmodels").rglob("*.py"), *(ROOT / "cli").rglob("*.py")]


def calls():
    """The codes that each call of `advise` or `worded` can give, and its keywords."""
    for file in SOURCE:
        text = file.read_text(encoding="utf-8")
        for node in ast.walk(ast.parse(text if re.search(r"\b(advise|worded)\(", text) else "")):
            if isinstance(node, ast.Call) and ast.unparse(node.func) in ("advise", "worded"):
                code = node.args[0]
                options = [code.body, code.orelse] if isinstance(code, ast.IfExp) else [code]
                if file.parent.name != "advice":
                    assert all(isinstance(own, ast.Constant) for own in options), (
                        file,
                        node.lineno,
                    )
                codes = [own.value for own in options if isinstance(own, ast.Constant)]
                yield codes, {keyword.arg for keyword in node.keywords}


def test_every_call_gives_the_values_that_its_sentence_needs():
    for codes, given in calls():
        texts = (catalogue()[code].text for code in codes)
        names = {name for text in texts for _, name, _, _ in Formatter().parse(text) if name}
        assert not codes or names == given, codes


def test_every_code_is_used_and_explained():
    source = "".join(file.read_text(encoding="utf-8") for file in SOURCE)
    for code, entry in catalogue().items():
        assert f'"{code}"' in source, code
        assert re.fullmatch(r"[a-z0-9]+(-[a-z0-9]+)*", code)
        assert entry.level in (WARNING, NOTE, STATUS), code
        assert entry.why, code


def test_no_code_is_in_two_files():
    texts = (file.read_text(encoding="utf-8") for file in (ROOT / "tbmodels/advice").glob("*.toml"))
    assert len(re.findall(r"^\[", "".join(texts), re.MULTILINE)) == len(catalogue())
