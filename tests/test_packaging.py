import tomllib

from helpers import ROOT


def test_every_package_is_listed_for_the_wheel():
    listed = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["setuptools"]["packages"]
    found = {
        ".".join(marker.parent.relative_to(ROOT).parts)
        for top in ("tbmodels", "cli", "params")
        for marker in (ROOT / top).rglob("__init__.py")
    }
    assert {name if name.startswith("tbmodels") else f"tbmodels.{name}" for name in found} == set(
        listed
    )
