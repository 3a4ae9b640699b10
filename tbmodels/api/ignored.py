"""Warning of a change or an option that cannot affect what a command gives."""

from collections.abc import Mapping, Sequence

from tbmodels.advice import advise, listed
from tbmodels.analysis.effects.contrasts import Comparison
from tbmodels.analysis.runs import Runs
from tbmodels.api.inputs import Changes, Names, names_in
from tbmodels.study.documents import Layer, flattened, is_under
from tbmodels.study.loading import RISK_GROUPS, variant_parts
from tbmodels.study.study import Scenario, Study

ONLY_FOR = {
    "targets": "it is for calibrate",
    "calibration": "it is for calibrate",
    "priors": "it is for calibrate, and for sensitivity without an ensemble",
    "sensitivity": "it is for sensitivity",
    "observed_trial": "it is for trial",
    "variants": "a variant is applied before --set, so set the value itself",
}
DETERMINISTIC = "the model is deterministic"
OWN_YEARS = dict.fromkeys(("years.first", "years.last"), "--years or --window sets the years")


def unread_years(window: range | None) -> dict[str, str]:
    """For a command that gives effects."""
    first = {"years.first": "it only trims the output of simulate. For other years, use --window"}
    return first | ({"years.last": "--window sets the years"} if window else {})


def unread_keys(study: Study, scenarios: Sequence[Scenario], *read: str) -> dict[str, str]:
    """For each key or section that runs of these scenarios do not read, the reason."""
    run = set(study.scenarios.behind(*(scenario.name for scenario in scenarios)))
    interventions = [scenario.intervention for scenario in scenarios]
    return {
        **{key: reason for key, reason in ONLY_FOR.items() if key not in read},
        **{
            f"scenarios.{name}.{key}": f"the scenario {name} is not run"
            for name, table in study.document["scenarios"].items()
            if name not in run
            for key in table.keys() - {"runs_by_default"}
        },
        **study.replaced_keys,
        **study.backend.unused_parameters(study.parameters, interventions),
    }


def unread_by_sensitivity(
    comparison: Comparison, method: str, has_ensemble: bool, refit: bool
) -> dict[str, str]:
    """As `unread_keys`, for a method of sensitivity."""
    study, read = comparison.study, ["sensitivity"]
    draws_priors = method != "variants" and not has_ensemble
    if draws_priors or refit:
        read += ["priors", "calibration"]
    if refit:
        read.append("targets")
    if method == "variants":
        read.append("variants")
    unread = unread_keys(study, comparison.scenarios, *read)
    if draws_priors and method != "one-way":
        unread |= dict.fromkeys(study.analyses.priors, "it is drawn from its prior")
    # A refit runs the scenarios of its targets too.
    return {key: why for key, why in unread.items() if not refit or key in ONLY_FOR}


def unread_by_a_fit(study: Study, fitted: Sequence[str]) -> dict[str, str]:
    """Other changes are not lost, since best.toml hands them on to later commands."""
    settings = study.analyses.calibration
    used = {settings.method}
    is_random = study.is_stochastic
    if settings.method == "likelihood" and is_random and settings.likelihood.emulates_noise:
        used.add("auto")  # for the emulator's waves
    keys_from, outcomes_from = settings.chosen("parameters")[1], settings.chosen("outcomes")[1]
    unread = study.replaced_keys | {
        f"calibration.{name}.{key}": f"the method is {settings.method}"
        for name, options in settings
        if hasattr(options, "samples") and name not in used
        for key, _ in options
        if f"calibration.{name}.{key}" not in (keys_from, outcomes_from)
    }
    if settings.method == "auto":
        others = (
            ("waves", "runs_per_wave")
            if settings.auto.sampler == "chains"
            else ("most_runs", "superchains")
        )
        unread |= {
            f"calibration.auto.{key}": f"the sampler is {settings.auto.sampler}" for key in others
        }
    hold = getattr(getattr(settings, settings.method), "hold", None)
    for key in study.analyses.priors:
        if key in fitted or (hold and key == hold.parameter):
            unread[key] = "it is fitted. To hold it at that value, remove its prior"
        else:
            unread[f"priors.{key}"] = f"it is not in {keys_from}"
    if not is_random:
        unread["calibration.runs"] = DETERMINISTIC
    return unread


def given_layers(study: Study, changes: Changes, variant: Names) -> list[Layer]:
    """Those of this call alone: a file or a loaded study may serve many commands."""
    known = study.document["variants"]
    names = [part for text in names_in(variant) for part in variant_parts(text, known)]
    return study.layers[len(study.layers) - len(names) - bool(changes) :]


def warn_of_unread(command: str, layers: Sequence[Layer], unread: Mapping[str, str]) -> None:
    """A variant may serve several commands too, so it counts only if none of it is read."""
    for layer in layers:
        keys: dict[str, list[str]] = {}
        for key, _ in flattened(layer.document):
            found = (why for start, why in unread.items() if is_under(key, start))
            keys.setdefault(next(found, ""), []).append(key)
        if not layer.variant:
            for reason in filter(None, keys):
                advise("ignored-key", command=command, keys=listed(keys[reason]), reason=reason)
        elif keys and "" not in keys:
            reason = next(iter(keys))
            advise(
                "ignored-variant",
                variant=layer.variant,
                command=command,
                key=keys[reason][0],
                reason=reason,
            )


def warn_of_unused_policy(study: Study, scenarios: Sequence[Scenario]) -> None:
    """Warn if none of the policy file's scenarios is among these, or included by them.

    Its risk groups are used by the baseline too.
    """
    run = set(study.scenarios.behind(*(scenario.name for scenario in scenarios)))
    has_groups = dict(study.parameters).get(RISK_GROUPS)
    if run.isdisjoint(study.portable_scenarios) and not has_groups:
        advise(
            "ignored-option",
            option="--policy",
            reason=f"none of its scenarios ({listed(study.portable_scenarios)}) is run",
        )


def warn_of_unused_options(
    plans: Sequence[tuple[Study, Runs]], runs: int | None, replicates: int | None, seed: int
) -> None:
    """Of several models, one that uses an option is enough."""
    is_random = any(study.is_stochastic for study, _ in plans)
    if not is_random and seed:
        advise("ignored-option", option="--seed", reason=DETERMINISTIC)
    if not is_random and (runs or 1) > 1 and all(own.members is None for _, own in plans):
        advise("ignored-option", option="--runs", reason=DETERMINISTIC)
    if all(own.replicates == 1 for _, own in plans):
        warn_of_unused_replicates(replicates, is_random)


def warn_of_unused_replicates(replicates: int | None, is_random: bool) -> None:
    """For a command whose runs have no replicates."""
    if (replicates or 1) > 1:
        reason = "no ensemble is run here. Use --runs" if is_random else DETERMINISTIC
        advise("ignored-option", option="--replicates", reason=reason)
