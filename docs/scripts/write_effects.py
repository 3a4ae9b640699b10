"""Write the worked row of effects.md, from that page's first command. `make tables` runs this."""

import textwrap

from pages import put, table

import tbmodels
from tbmodels.messages.formatting import number

WIDTH = 110
WORDS = (
    '> "In the Thibela model, one round of vaccination averted {estimate}% of TB cases among all '
    "miners from {first_year} to {last_year}, compared with no intervention. That is the median "
    'over the fitted parameter sets, and 95% of the sets gave between {lower}% and {upper}%."'
)

(row,) = tbmodels.intervene(
    "thibela",
    ensemble="shipped",
    scenario="vaccination",
    measure="cases_averted_percent",
    group="all",
)
shown = {key: number(value) if isinstance(value, float) else value for key, value in row.items()}
cells = table(["Column", "Value"], ([f"`{key}`", value] for key, value in shown.items()))
words = textwrap.fill(WORDS.format(**shown), WIDTH, subsequent_indent="> ")
put("effects.md", "row", f"{cells}\n\nIn a paper, you could write:\n\n{words}")
