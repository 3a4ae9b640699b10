"""Write docs/reference/ and the country's diagram from the program itself. No model is run."""

from pages import DOCS, put
from reference_commands import commands_page
from reference_keys import keys_page
from reference_models import model_page, shipped_models

import tbmodels

FOLDER = DOCS / "reference"
NOTICE = "`make reference` writes this page from the program, so do not edit it by hand."


def pages() -> dict[str, str]:
    """The text of each, by its file's name."""
    models = shipped_models()
    parts = {"commands": commands_page(), "keys": keys_page(models)}
    parts |= {name: model_page(name) for name in models}
    return {
        f"{name}.md": "\n\n".join([title, NOTICE, *rest]) + "\n"
        for name, (title, *rest) in parts.items()
    }


if __name__ == "__main__":
    FOLDER.mkdir(exist_ok=True)
    for name, text in pages().items():
        (FOLDER / name).write_text(text, encoding="utf-8", newline="\n")
    country = tbmodels.load("country")
    diagram = country.backend.diagram(country.parameters)
    put("models/country.md", "diagram", f"```mermaid\n{diagram}```")
