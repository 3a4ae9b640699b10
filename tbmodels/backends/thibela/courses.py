"""The kernel's week for miners on a course of IPT.

The paper has a grid of weeks on IPT by weeks since reinfection. Stopping depends only on the
first, and disease only on the second and the date, so a cell factorises:

    people = reinfected[cohort, cell] * survival[weeks since reinfection] * staying[weeks on IPT]

A cohort is those who start in one week. Its cells are written once, and read again only at the
end of the early weeks, at cure and at completion. In between, `early` and `late` carry the sums
over the cohorts that stop at each of the two rates. The tests' plain twin keeps the grid.
"""

from tbmodels.backends.thibela.parameters import LONGEST_COURSE_WEEKS
from tbmodels.backends.thibela.pools import Hazards, Onsets, ill_at_once, onset_in
from tbmodels.backends.thibela.records import EARLY_IPT_WEEKS
from tbmodels.core.arrays import Floats, Record
from tbmodels.core.compiler.decorators import inner
from tbmodels.core.compiler.lanes import Lanes, add_to, at_least, every_lane, load, store


@inner
def _cell_of(weeks_reinfected: int, weeks_on_ipt: int) -> int:
    """Both counts rise together, so their difference names a cohort's cell for good."""
    return LONGEST_COURSE_WEEKS + weeks_reinfected - weeks_on_ipt


@inner
def _stopping(setting: Record, week_of_course: int) -> float:
    return float(
        setting.early_stopping if week_of_course <= EARLY_IPT_WEEKS else setting.late_stopping
    )


@inner
def open_round(setting: Record, courses: Record) -> None:
    """Empty the sums, and work out the share who stay on IPT for each number of weeks."""
    for weeks in range(setting.recent_weeks):
        store(courses.early[weeks], every_lane(0.0))
        store(courses.late[weeks], every_lane(0.0))
        store(courses.survival[weeks], every_lane(1.0))
    courses.staying[0] = 1.0
    for weeks in range(1, setting.course_weeks + 1):
        courses.staying[weeks] = courses.staying[weeks - 1] * (1 - _stopping(setting, weeks))


@inner
def start_cohort(setting: Record, courses: Record, never_ipt: Record, cohort: int) -> None:
    """Move this week's starters out of `never_ipt`, into a cohort of their own."""
    uptake = every_lane(setting.uptake)
    cells = courses.reinfected[cohort]
    for weeks in range(setting.recent_weeks):
        people = load(never_ipt.reinfected[weeks])
        store(never_ipt.reinfected[weeks], people * (1 - uptake))
        add_to(courses.early[weeks], people * uptake)
        store(cells[_cell_of(weeks, 0)], people * uptake / load(courses.survival[weeks]))
    store(courses.latent[cohort], load(never_ipt.latent) * uptake)
    store(courses.recovered[cohort], load(never_ipt.recovered) * uptake)
    store(never_ipt.latent, load(never_ipt.latent) * (1 - uptake))
    store(never_ipt.recovered, load(never_ipt.recovered) * (1 - uptake))


@inner
def _age_sums(setting: Record, courses: Record, hazards: Hazards) -> tuple[Lanes, Lanes]:
    """Move the sums up a week. Returns onsets, and the survival of those who become latent."""
    curve, last = setting.progression, setting.recent_weeks - 1
    onset = onset_in(setting, curve.stages - 1, hazards.risk)
    onsets = (load(courses.early[last]) + load(courses.late[last])) * onset
    maturing = load(courses.survival[last]) * (1 - onset - hazards.exit)
    for stage in range(curve.stages - 1, -1, -1):
        onset = onset_in(setting, stage, hazards.risk)
        stay = 1 - onset - hazards.exit
        start = curve.ends[stage - 1] if stage > 0 else 0
        at_risk = every_lane(0.0)
        for weeks in range(min(curve.ends[stage], last) - 1, max(start, 0) - 1, -1):
            early, late = load(courses.early[weeks]), load(courses.late[weeks])
            at_risk = at_risk + (early + late)
            store(courses.early[weeks + 1], early * stay)
            store(courses.late[weeks + 1], late * stay)
            store(courses.survival[weeks + 1], load(courses.survival[weeks]) * stay)
        onsets = onsets + at_risk * onset
    store(courses.early[0], every_lane(0.0))
    store(courses.late[0], every_lane(0.0))
    return onsets, maturing


@inner
def _cure_cohort(setting: Record, courses: Record, sums: Floats, cohort: int, done: int) -> None:
    """Cure infections that have now had `cure_weeks` of IPT; `done` weeks have been taken."""
    cure, cells = load(setting.cure), courses.reinfected[cohort]
    cured = every_lane(0.0)
    oldest = setting.cure_weeks
    if done == setting.cure_weeks:
        oldest = setting.recent_weeks - 1
        cured = load(courses.latent[cohort]) * cure
        store(courses.latent[cohort], load(courses.latent[cohort]) * (1 - cure))
    for weeks in range(setting.cure_weeks, oldest + 1):
        cell = load(cells[_cell_of(weeks, done)])
        store(cells[_cell_of(weeks, done)], cell * (1 - cure))
        people = cell * cure * load(courses.survival[weeks])
        # Rounding can leave a sum a hair below the cohort that it contains.
        store(sums[weeks], at_least(load(sums[weeks]) - people * courses.staying[done - 1], 0.0))
        cured = cured + people
    add_to(courses.recovered[cohort], cured)


@inner
def _move_reinfected(
    setting: Record, courses: Record, cohort: int, done: int, share: float, source: Floats,
    target: Floats,
) -> None:  # fmt: skip
    """Move a share of one cohort's recently reinfected out of the sum that holds them."""
    cells, weight = courses.reinfected[cohort], share * courses.staying[done]
    for weeks in range(setting.recent_weeks):
        people = load(cells[_cell_of(weeks, done)]) * load(courses.survival[weeks]) * weight
        store(source[weeks], at_least(load(source[weeks]) - people, 0.0))
        add_to(target[weeks], people)


@inner
def _complete_cohort(
    setting: Record, courses: Record, cohort: int, share: float, pool: Record
) -> None:
    done = setting.course_weeks
    sums = courses.early if done <= EARLY_IPT_WEEKS else courses.late
    _move_reinfected(setting, courses, cohort, done, share, sums, pool.reinfected)
    add_to(pool.latent, load(courses.latent[cohort]) * (share * courses.staying[done]))
    add_to(pool.recovered, load(courses.recovered[cohort]) * (share * courses.staying[done]))


@inner
def _stop_reinfected(setting: Record, courses: Record, past_ipt: Record) -> None:
    early_rate, late_rate = setting.early_stopping, setting.late_stopping
    for weeks in range(setting.recent_weeks):
        early, late = load(courses.early[weeks]), load(courses.late[weeks])
        add_to(past_ipt.reinfected[weeks], early * early_rate + late * late_rate)
        store(courses.early[weeks], early * (1 - early_rate))
        store(courses.late[weeks], late * (1 - late_rate))


@inner
def age_courses(
    setting: Record, courses: Record, workforce: Record, hazards: Hazards, week_of_round: int
) -> Onsets:
    """One week for every cohort, ending with cure, stopping and completion in that order."""
    reinfection_onsets, maturing = _age_sums(setting, courses, hazards)
    length, last = setting.course_weeks, setting.recent_weeks - 1
    stay = 1 - hazards.reinfection - hazards.exit
    reactivation = onset_in(setting, setting.progression.stages, hazards.risk)
    share_at_once = ill_at_once(setting, hazards.risk)
    all_latent = stopped_latent = stopped_recovered = every_lane(0.0)
    oldest = max(0, week_of_round - length + 1)
    cohort = oldest % length
    for started in range(oldest, min(week_of_round + 1, setting.round_weeks)):
        done = week_of_round - started + 1
        sums = courses.early if done <= EARLY_IPT_WEEKS else courses.late
        cells, staying = courses.reinfected[cohort], courses.staying[done - 1]
        latent, recovered = load(courses.latent[cohort]), load(courses.recovered[cohort])
        all_latent = all_latent + latent * staying
        reinfections = hazards.reinfection * (latent + recovered)
        at_once = reinfections * share_at_once
        reinfection_onsets = reinfection_onsets + at_once * staying
        reinfections = reinfections - at_once
        store(cells[_cell_of(0, done)], reinfections)
        add_to(sums[0], reinfections * staying)
        matured = load(cells[_cell_of(last, done - 1)]) * maturing
        store(courses.latent[cohort], latent * (stay - reactivation) + matured)
        store(courses.recovered[cohort], recovered * stay)
        if done >= setting.cure_weeks:
            _cure_cohort(setting, courses, sums, cohort, done)
        stopped = staying * _stopping(setting, done)
        stopped_latent = stopped_latent + load(courses.latent[cohort]) * stopped
        stopped_recovered = stopped_recovered + load(courses.recovered[cohort]) * stopped
        cohort = cohort + 1 if cohort + 1 < length else 0
    add_to(workforce.past_ipt.latent, stopped_latent)
    add_to(workforce.past_ipt.recovered, stopped_recovered)
    _stop_reinfected(setting, courses, workforce.past_ipt)

    started = week_of_round + 1 - EARLY_IPT_WEEKS
    if 0 <= started < setting.round_weeks and length > EARLY_IPT_WEEKS:
        done = week_of_round + 1 - started
        _move_reinfected(setting, courses, started % length, done, 1.0, courses.early, courses.late)
    if week_of_round + 1 >= length:
        continuing = setting.continuing_share
        _complete_cohort(setting, courses, oldest % length, 1 - continuing, workforce.past_ipt)
        if continuing > 0:
            _complete_cohort(
                setting, courses, oldest % length, continuing, workforce.continuous_ipt
            )
    return Onsets(all_latent * reactivation, reinfection_onsets)


@inner
def on_course(setting: Record, courses: Record, week_of_round: int) -> Lanes:
    """Everyone who is part of the way through a course at the start of a week."""
    total = every_lane(0.0)
    length = setting.course_weeks
    if setting.uptake > 0 and 0 < week_of_round < setting.round_weeks + length - 1:
        for weeks in range(setting.recent_weeks):
            total = total + load(courses.early[weeks]) + load(courses.late[weeks])
        oldest = max(0, week_of_round - length + 1)
        for started in range(oldest, min(week_of_round, setting.round_weeks)):
            people = load(courses.latent[started % length]) + load(
                courses.recovered[started % length]
            )
            total = total + people * courses.staying[week_of_round - started]
    return total
