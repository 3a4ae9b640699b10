"""Draw the figure of natural-history.md from the shipped variants. `make figures` runs this."""

import numpy as np
from pages import DOCS

import tbmodels
from tbmodels.presentation.plots.style import (
    CAPTION_WIDTH,
    COLOURS,
    LINES,
    new_figure,
    panels,
    wrapped,
)

PAPERS = {"thibela": "Thibela", "clinic": "Clinic", "zamstar": "ZAMSTAR", "vaccine": "Vaccine"}
NOTE = (
    "The cumulative risk is that of an adult aged 40 or over without HIV. Thibela's curve is "
    "for a reinfection, and the others for a first infection. The vaccine model's curve and "
    "ZAMSTAR's rate of reactivation are assumed values. The clinic model has no CD4 counts."
)


def borrowed(part: str, model: str) -> tbmodels.Study:
    """In its own model a variant gives no form, so another model takes it."""
    return tbmodels.load("zamstar" if model == "clinic" else "clinic", variant=f"{part}-{model}")


def main() -> None:
    years, counts = np.linspace(0, 10, 1041), np.arange(750.0)
    with new_figure(3.0, wrapped(NOTE, CAPTION_WIDTH)) as figure:
        by_time, by_count = panels(figure, 2, 2)
        for (model, label), colour, line in zip(PAPERS.items(), COLOURS, LINES, strict=False):
            look = {"color": colour, "linestyle": line, "label": label}
            curve = borrowed("progression", model).parameters.progression.given_curve()
            by_time.plot([0, *years], [0, *100 * curve.cumulative_risk(years)], **look)
            if model != "clinic":
                risk = borrowed("cd4-risk", model).parameters.cd4_risk.risk()
                by_count.plot(counts, [risk.mean_between(at, at + 1) for at in counts], **look)
        by_time.set(title="Cumulative risk of TB disease", xlabel="Years since infection")
        by_time.set(ylabel="Percent", ylim=0)
        by_count.set(title="Risk of TB with HIV, off ART", xlabel="CD4 cells per microlitre")
        by_count.set(ylabel="Times the risk without HIV", ylim=0)
        by_time.legend(loc="lower right")
        for axes in (by_time, by_count):
            axes.grid(axis="y")
    figure.save(DOCS / "natural-history.png")


if __name__ == "__main__":
    main()
