"""Scaling ART up and interrupting it. Someone whose ART is interrupted keeps their place on it."""

from typing import Any

import numpy as np

from tbmodels.core.arrays import Floats, Integers, Records
from tbmodels.core.compartments.frame import Frame
from tbmodels.core.compartments.programmes.eligibility import Span, sorts_of
from tbmodels.core.compartments.structure import HivCourse
from tbmodels.core.compartments.tape import Rows

# The names of a tape's inputs. That of a scale-up has its programme's position too.
SCALE_UP, INTERRUPTED = "scale-up", "interrupted"
IS_START, TARGET, PROGRESS = range(3)


def _line_of(offers: Records, span: Span) -> Floats:
    """By step. Before and after the programme, its target is 0."""
    line, step = np.zeros((span.steps, 3, 1)), offers["step"] - span.first
    elapsed = offers["step"] + 1 - offers["start"]
    line[step, IS_START, 0], line[step, TARGET, 0] = elapsed == 1, offers["coverage"]
    line[step, PROGRESS, 0] = elapsed / np.maximum(offers["rising_steps"], elapsed)
    return line


def scale_up_art(
    frame: Frame, hiv: HivCourse, people: Rows, offers: Records, span: Span
) -> dict[Any, Floats]:
    """Start enough of the eligible to bring their coverage up to each line. Returns the tables."""
    tape, tables, lines = frame.tape, {}, []
    sizes = people[0].sum()
    waiting, before = sizes[hiv.stages], sizes[hiv.stages] * 1.0

    def counted(eligible: Rows, stages: Rows) -> tuple[Rows, Rows]:
        """Those with a place on ART, and those who wait for one."""
        both = sizes[hiv.on_art :].sum(), waiting.sum(times=stages)
        with_art, without = (own.sum(times=eligible).of_all_ages() for own in both)
        return with_art, without

    for programme in np.unique(offers["programme"]).tolist():
        own = offers[offers["programme"] == programme]
        tables[SCALE_UP, programme] = _line_of(own, span)
        sorts = sorts_of(frame.structure, own[:1])
        is_of_cell = sorts.is_eligible[0, sorts.of_cell[hiv.stages.start]]
        ages = (own[name][0] / span.steps_per_year for name in ("min_age", "max_age"))
        eligible = tape.by_age(np.outer(is_of_cell, span.bands.years_within(*ages)))
        stages = tape.numbers(np.less_equal(hiv.cd4_below, own["cd4_threshold"][0]))[:, None]
        line, at_start = tape.table((SCALE_UP, programme), (3,)), tape.remembered(())
        with tape.only_if(line[IS_START]):
            with_art, without = counted(eligible, stages)
            at_start.set(with_art.share_of(with_art + without))
        lines.append((line, at_start, eligible, stages))
    for line, at_start, eligible, stages in lines:
        coverage = at_start.plus(line[TARGET] - at_start, line[PROGRESS]).at_most(line[TARGET])
        with_art, without = counted(eligible, stages)
        chance = (coverage * (with_art + without) - with_art).share_of(without)
        waiting.move_to(sizes[hiv.on_art], eligible * chance * stages)
    starting = (before - waiting).share_of(before)
    people[:, :, hiv.stages].move_to(people[:, :, [hiv.on_art]], starting)
    return tables


def interrupt_art(frame: Frame, hiv: HivCourse, people: Rows, sort_of_cell: Integers) -> None:
    """The share is of all who would be on ART. Nobody takes the place of one who dies off it."""
    tape = frame.tape
    share = tape.table(INTERRUPTED, (sort_of_cell.max() + 1,))[sort_of_cell[hiv.on_art]]
    dead, last_share = (tape.remembered(share.shape) for _ in range(2))
    on_art, interrupted = people[:, :, hiv.on_art], people[:, :, hiv.interrupted]
    dead.set(dead, share.share_of(last_share))
    on, off = on_art[0].sum(), interrupted[0].sum()
    wanted = (share * (on + off + dead) - dead).at_least(0.0)
    on_art.move_to(interrupted, (wanted - off).share_of(on))
    interrupted.move_to(on_art, (off - wanted).share_of(off))
    death = frame.value(hiv.death).spread(*frame.cells)
    dead.add(wanted * (death[hiv.interrupted] - death[hiv.on_art]).at_least(0.0), tape.step_years)
    last_share.set(share)
