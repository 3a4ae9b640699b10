"""Draw the figure of programmes.md from that page's own example. `make figures` runs this."""

import re
import tomllib

from pages import DOCS

import tbmodels

PAGE = DOCS / "programmes.md"

example = re.findall(r"```toml\n(.*?)```", PAGE.read_text(encoding="utf-8"), re.DOTALL)[0]
tbmodels.intervene(
    "thibela",
    set={"scenarios.screen": tomllib.loads(example)["scenarios"]["screen"]},
    scenario="screen",
    sweep="programmes.vans.coverage=0.1,0.2,0.4,0.8",
    measure="cases_averted_percent,number_needed_to_screen",
    plot=PAGE.with_name("sweep.png"),
)
