"""What `economics` runs: the options, their one comparator, and their one window."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations

from tbmodels.analysis import windows
from tbmodels.analysis.economics.charges import Charges, TwoPricesError, charges_of
from tbmodels.core.errors import InputError
from tbmodels.core.programmes.services import TREATMENT_STARTS
from tbmodels.study.costs import CostFile
from tbmodels.study.merges import merge_warnings
from tbmodels.study.scenarios import BASELINE, COMBINER
from tbmodels.study.study import Scenario, Study

MOST_COMBINED = 8


@dataclass(frozen=True)
class Appraisal:
    study: Study
    """With its years widened to the window."""
    costs: CostFile
    arms: list[Scenario]
    """The comparator, then those that were named, and then any packages."""
    named: int
    """How many of them are not packages."""
    charges: list[Charges]
    window: range
    left_out: dict[str, str]
    """For each combination that cannot be run or costed, the reason."""

    @property
    def has_fixed_costs(self) -> bool:
        return any(payment.price.cost.expected for own in self.charges for payment in own.payments)


def appraisal_of(
    study: Study,
    costs: CostFile,
    names: Sequence[str],
    versus: str | None,
    window: range | None,
    combines: bool,
) -> Appraisal:
    """Settle the comparator and the window. With `combines`, add every package that can run."""
    if not study.backend.records_health or TREATMENT_STARTS not in study.outcomes:
        raise InputError(
            f"economics cannot count DALYs in {study.model}, because that model does not record "
            "the ages at death, the time lived with TB and HIV, and the services given. Its author "
            "can add them: see docs/new-model.md. Or work out its costs and effects yourself, "
            "and use --draws."
        )
    if combines and not names:
        raise InputError(f"--budget combines scenarios, so name from 1 to {MOST_COMBINED} of them.")
    names = names or study.default_scenarios
    own = {study.scenarios.heading(name).versus for name in names if name != BASELINE}
    versus = study.scenarios.spelled(versus) if versus else own.pop() if len(own) == 1 else BASELINE
    if not (names := [name for name in names if name != versus]):
        raise InputError(f"There is nothing to set against {versus}. Name a --scenario.")
    # What is done already can be kept or dropped, unless every scenario has it.
    kept = set(study.scenarios.behind(versus))
    is_in_all = all(kept <= set(study.scenarios.behind(name)) for name in names)
    combined = [name for name in (names if is_in_all else [versus, *names]) if name != BASELINE]
    if combines and len(combined) > MOST_COMBINED:
        counted = "" if is_in_all else f" The comparator {versus} is one of them."
        raise InputError(
            f"--budget runs every combination, so name at most {MOST_COMBINED} scenarios, not "
            f"{len(combined)}.{counted}"
        )
    if window:
        study = windows.reporting_window(study, window)
    else:
        study = windows.reporting_programmes(study, versus, *names)
    arms = [study.scenario(name) for name in (versus, *names)]
    if not window:
        study = windows.reporting_starts(study, arms)
        spans = [windows.usual_window(study, arm, arms[0], study.years[-1]) for arm in arms[1:]]
        window = range(min(span.start for span in spans), max(span.stop for span in spans))
    charges, left_out = [charges_of(study, arm, costs, window) for arm in arms], dict[str, str]()
    sizes = range(2, len(combined) + 1) if combines else ()
    for members in (members for size in sizes for members in combinations(combined, size)):
        name = _joined(study, members)
        try:
            package = _package(study, members)
            if all(package.intervention != arm.intervention for arm in arms):
                charges.append(charges_of(study, package, costs, window))
                arms.append(package)
        except _ClashError as error:
            left_out[name] = str(error)
        except TwoPricesError:
            left_out[name] = "they give one service at different prices"
    return Appraisal(study, costs, arms, len(names) + 1, charges, window, left_out)


class _ClashError(Exception):
    """Some scenarios cannot run together."""


def _joined(study: Study, names: Sequence[str]) -> str:
    parts = (part for name in names for part in study.scenarios.parts_of(name))
    return COMBINER.join(dict.fromkeys(parts))


def _package(study: Study, members: Sequence[str]) -> Scenario:
    name = _joined(study, members)
    try:
        package = study.scenario(name)
        # Where the later of two wins, the package would depend on the order of --scenario.
        order_matters = any(
            study.intervention(_joined(study, pair))
            != study.intervention(_joined(study, pair[::-1]))
            for pair in combinations(members, 2)
        )
    except InputError:
        raise _ClashError("the model cannot run them together") from None
    if order_matters or set(merge_warnings(study, [name])) - set(merge_warnings(study, members)):
        raise _ClashError("they set the same part in different ways")
    return package
