"""The deterministic twin, year by year. It screens draws, and starts the individual model."""

import math

import numpy as np

from tbmodels.backends.vaccine import records as codes
from tbmodels.backends.vaccine import twin_steps as steps
from tbmodels.backends.vaccine.records import BAND_LIMITS, BLOCKS, CLASSES, COHORTS, OPEN
from tbmodels.backends.vaccine.twin_art import set_coverage, take_over_art
from tbmodels.backends.vaccine.twin_steps import Scope
from tbmodels.core.arrays import Floats, Integers, Record, Records
from tbmodels.core.compiler import lanes
from tbmodels.core.compiler.decorators import inner, large_inner, lean_kernel
from tbmodels.core.compiler.lanes import WIDTH, add_to, every_lane, load, store
from tbmodels.core.health import UNTREATED_TB, WELL
from tbmodels.core.individuals.world import DISEASED, LATENT, UNINFECTED
from tbmodels.core.natural_history.art import series_coverage
from tbmodels.core.natural_history.hiv import NO_HIV, STAGED_ART, STAGED_STATES, UNSTAGED
from tbmodels.core.outcomes import PER_100K
from tbmodels.core.programmes.services import ART_YEARS
from tbmodels.core.time_steps import MONTHS_PER_YEAR

# Where the burn-in starts from.
FIRST_FORCE, FIRST_PREVALENCE = 0.06, 0.004
NOT_TALLIED = -1


@inner
def _stable_growth(setting: Record) -> float:
    """The rate of growth at which the birth rate and the life table agree, by bisection."""
    low, high = -2.0, 0.2
    for _ in range(24):
        growth, people, weight = (low + high) / 2, 0.0, 1.0
        discount = math.exp(-growth)
        for cohort in range(COHORTS - 1):
            people += weight
            weight *= discount * max(1 - setting.background[cohort // WIDTH, cohort % WIDTH], 0.0)
        low, high = (growth, high) if setting.births * people > 1 else (low, growth)
    return low


@inner
def _seed_twin(setting: Record, twin: Record) -> None:
    for state in range(3):
        for kind in range(CLASSES):
            for hiv in range(STAGED_STATES):
                for tb in range(3):
                    for block in range(BLOCKS):
                        store(twin.people[state, kind, hiv, tb, block], every_lane(0.0))
    growth, people = _stable_growth(setting), twin.people[OPEN]
    for cohort in range(1, COHORTS):
        size = math.exp(-growth * cohort - setting.summed_background[cohort])
        infected, block, lane = -math.expm1(-FIRST_FORCE * cohort), cohort // WIDTH, cohort % WIDTH
        miners = setting.male_share * setting.mining_share if cohort <= setting.until_age else 0.0
        shares = (1 - setting.male_share, setting.male_share - miners, miners)
        for kind in range(len(shares)):
            people[kind, NO_HIV, UNINFECTED, block, lane] = size * shares[kind] * (1 - infected)
            people[kind, NO_HIV, LATENT, block, lane] = (
                size * shares[kind] * infected * (1 - FIRST_PREVALENCE)
            )
            people[kind, NO_HIV, DISEASED, block, lane] = (
                size * shares[kind] * infected * FIRST_PREVALENCE
            )


@inner
def _grow_older(setting: Record, twin: Record, scope: Scope) -> None:
    for state in range(scope.campaign_states):
        for kind in range(CLASSES):
            first, end = steps.blocks_of(setting, kind)
            for hiv in range(scope.hiv_states):
                for tb in range(3):
                    people, younger = twin.people[state, kind, hiv, tb], 0.0
                    for block in range(first, end):
                        for lane in range(WIDTH):
                            people[block, lane], younger = younger, people[block, lane]


@inner
def _add_by_band(cohorts: Floats, factor: float, bands: Floats, hiv: int) -> None:
    """The cohort that is centred on an age limit is half in each band."""
    band = 0
    for cohort in range(COHORTS):
        people = factor * cohorts[cohort // WIDTH, cohort % WIDTH]
        if band < len(BAND_LIMITS) and cohort == BAND_LIMITS[band]:
            people /= 2
            bands[band, hiv] += people
            band += 1
        bands[band, hiv] += people


@inner
def _count_stocks(twin: Record, scope: Scope, tally: Record) -> None:
    for state in range(scope.campaign_states):
        for kind in range(CLASSES):
            for hiv in range(scope.hiv_states):
                people = twin.people[state, kind, hiv]
                for tb in range(3):
                    _add_by_band(people[tb], 1.0, tally.population[kind], hiv)
                _add_by_band(people[UNINFECTED], 1.0, tally.uninfected[kind], hiv)
                _add_by_band(people[DISEASED], 1.0, tally.prevalent[kind], hiv)


@inner
def _count_flows(setting: Record, twin: Record, tally: Record) -> None:
    ending = max(setting.treatment + setting.tb_death, 1e-300)
    for kind in range(CLASSES):
        for hiv in range(STAGED_STATES):
            _add_by_band(twin.onsets[kind, hiv], 1.0, tally.onsets[kind], hiv)
            _add_by_band(twin.first_infections[kind, hiv], 1.0, tally.first_infections[kind], hiv)
            ended = twin.episodes_ended[kind, hiv]
            _add_by_band(ended, setting.treatment / ending, tally.treatment_starts[kind], hiv)
            _add_by_band(ended, setting.tb_death / ending, tally.deaths[kind], hiv)


@large_inner
def _count_time_lived(setting: Record, twin: Record, scope: Scope, health: Record) -> None:
    """With the step's deaths from HIV, which are in proportion to it."""
    for hiv in range(scope.hiv_states):
        for tb in range(3):
            lived = every_lane(0.0)
            for block in range(BLOCKS):
                people = every_lane(0.0)
                for state in range(scope.campaign_states):
                    for kind in range(CLASSES):
                        people = people + load(twin.people[state, kind, hiv, tb, block])
                dying = people * (setting.hiv_death[hiv] * scope.years)
                add_to(health.hiv_deaths_by_age[block * WIDTH : (block + 1) * WIDTH], dying)
                lived = lived + people
            tb_state = UNTREATED_TB if tb == DISEASED else WELL
            health.person_years_by_health[tb_state, UNSTAGED[hiv]] += (
                lanes.lane_sum(lived) * scope.years
            )


@large_inner
def _count_events_by_age(setting: Record, twin: Record, health: Record) -> None:
    """Over a year, a cohort's mean age is its number."""
    fatality = setting.tb_death / max(setting.treatment + setting.tb_death, 1e-300)
    for block in range(BLOCKS):
        onsets = ended = every_lane(0.0)
        for kind in range(CLASSES):
            for hiv in range(STAGED_STATES):
                onsets = onsets + load(twin.onsets[kind, hiv, block])
                ended = ended + load(twin.episodes_ended[kind, hiv, block])
        add_to(health.onsets_by_age[block * WIDTH : (block + 1) * WIDTH], onsets)
        add_to(health.tb_deaths_by_age[block * WIDTH : (block + 1) * WIDTH], ended * fatality)


@inner
def _clear_flows(twin: Record) -> None:
    for kind in range(CLASSES):
        for hiv in range(STAGED_STATES):
            for block in range(BLOCKS):
                store(twin.onsets[kind, hiv, block], every_lane(0.0))
                store(twin.episodes_ended[kind, hiv, block], every_lane(0.0))
                store(twin.first_infections[kind, hiv, block], every_lane(0.0))


@large_inner
def _run_year(
    setting: Record, twin: Record, year: int, tallies: Records, place: int, doses: Floats
) -> None:
    """`year` counts from HIV's start. A mine campaign fills `doses`; a community one reads it."""
    launched = year * MONTHS_PER_YEAR >= setting.paired_step
    count = setting.campaign_steps if launched else setting.history_steps
    campaign = launched and setting.strategy != codes.NO_CAMPAIGN
    scope = Scope(1 / count, 3 if campaign else 1, STAGED_STATES if year >= 0 else 1)
    counts_health = setting.twin_counts_health and place != NOT_TALLIED
    if place != NOT_TALLIED:
        _clear_flows(twin)
    if setting.strategy == codes.MINE and year * MONTHS_PER_YEAR == setting.paired_step:
        steps.set_aside_refusers(setting, twin, scope)
    on_series = year >= 0 and year * MONTHS_PER_YEAR >= setting.art_series.start
    if on_series and year * MONTHS_PER_YEAR == max(setting.art_series.start, 0):
        take_over_art(setting, twin, scope)
    for step in range(count):
        if on_series:
            month = (year + step / count) * MONTHS_PER_YEAR
            set_coverage(twin, scope, series_coverage(setting.art_series, month))
        if place != NOT_TALLIED and step == count // 2:
            _count_stocks(twin, scope, tallies[place])
        if counts_health:
            _count_time_lived(setting, twin, scope, tallies[place].health)
        dosing = campaign and (year + step / count) * MONTHS_PER_YEAR < setting.campaign_end_step
        steps.step_population(setting, twin, scope, not on_series)
        if campaign:
            steps.wane(setting, twin, scope)
        given = steps.step_work(setting, twin, scope, dosing and setting.strategy == codes.MINE)
        if dosing and setting.strategy == codes.MINE:
            doses[step] = given
        elif dosing:
            steps.vaccinate_community(setting, twin, scope, doses[step])
        if dosing and place != NOT_TALLIED:
            tallies[place].vaccine_doses += doses[step]
        steps.retire(setting, twin, scope, 1 / (count - step))
    if place != NOT_TALLIED:
        _count_flows(setting, twin, tallies[place])
    if counts_health:
        _count_events_by_age(setting, twin, tallies[place].health)
    _grow_older(setting, twin, scope)


@inner
def _everyone(setting: Record, twin: Record) -> float:
    total = 0.0
    for kind in range(CLASSES):
        total += steps.headcount(setting, twin, Scope(0.0, 1, STAGED_STATES), kind)[0]
    return total


@inner
def _incidence(tally: Record) -> float:
    onsets = people = 0.0
    for kind in range(CLASSES):
        for band in range(codes.BANDS):
            for hiv in range(STAGED_STATES):
                onsets = onsets + tally.onsets[kind, band, hiv]
                people = people + tally.population[kind, band, hiv]
    return PER_100K * onsets / people if people > 0 else 0.0


@inner
def _copy_people(source: Record, target: Record) -> None:
    for hiv in range(STAGED_STATES):
        target.art_origins[hiv] = source.art_origins[hiv]
    for state in range(3):
        for kind in range(CLASSES):
            for hiv in range(STAGED_STATES):
                for tb in range(3):
                    for block in range(BLOCKS):
                        people = load(source.people[state, kind, hiv, tb, block])
                        store(target.people[state, kind, hiv, tb, block], people)


@lean_kernel
def _run_draws(
    settings: Records,
    twins: Records,
    places: Integers,
    limits: Floats,
    tallies: Records,
    doses: Floats,
    scales: Floats,
    stopped_after: Integers,
) -> None:
    """Run settings of shape (draws, arms), leaving the last draw's state before HIV in twins[2].

    `places` gives each year's position in `tallies`, and `limits` the range of incidence outside
    which a draw stops. Years before the launch are tallied in the first arm alone. `scales` gets
    the factor that gives the population its size at the launch.
    """
    history, own = twins[0], twins[1]
    for draw in range(len(settings)):
        shared = settings[draw, 0]
        launch = shared.paired_step // MONTHS_PER_YEAR
        _seed_twin(shared, history)
        for year in range(-shared.burn_in_years, launch):
            place = places[year] if year >= 0 else NOT_TALLIED
            if year == 0 and draw == len(settings) - 1:
                _copy_people(history, twins[2])
            _run_year(shared, history, year, tallies[draw, 0], place, doses[0, 0])
            if place == NOT_TALLIED:
                continue
            if not limits[year, 0] <= _incidence(tallies[draw, 0, place]) <= limits[year, 1]:
                stopped_after[draw] = year
                break
        if stopped_after[draw] < len(places):
            continue
        if launch == 0:
            _copy_people(history, twins[2])
        scales[draw] = shared.size / _everyone(shared, history)
        for arm in range(settings.shape[1] if len(places) > launch else 0):
            setting = settings[draw, arm]
            source = setting.dose_source if setting.strategy == codes.COMMUNITY else arm
            _copy_people(history, own)
            for year in range(launch, len(places)):
                _run_year(setting, own, year, tallies[draw, arm], places[year], doses[source, year])


def run_twin(settings: Records, tallied: Integers, limits: Floats) -> tuple[Records, Floats]:
    """Tallies (draws, arms, tallied years), and the last draw's people before HIV.

    Years count from the start of HIV. `limits` has a row for each year that is run. A draw that
    stops early has NaN for later years.
    """
    places = np.full(len(limits), NOT_TALLIED)
    places[tallied] = np.arange(len(tallied))
    tallies = np.zeros((*settings.shape, len(tallied)), codes.TALLY)
    twins = lanes.aligned_zeros(3, codes.TWIN)
    doses = np.zeros((settings.shape[1], len(limits) + 1, settings["campaign_steps"].max()))
    scales, stopped_after = np.ones(len(settings)), np.full(len(settings), len(limits))
    _run_draws(settings, twins, places, limits, tallies, doses, scales, stopped_after)
    tallies[ART_YEARS] = tallies["population"][..., STAGED_ART].sum(axis=(-2, -1))  # at mid-year
    numbers = tallies.view(float).reshape(*tallies.shape, codes.TALLY.itemsize // 8)
    before_launch = tallied * MONTHS_PER_YEAR < settings["paired_step"][0, 0]
    numbers[:, 1:, before_launch] = numbers[:, :1, before_launch]
    scales[~np.isfinite(scales)] = np.nan  # the population died out
    by_year = np.where(tallied > stopped_after[:, np.newaxis], np.nan, scales[:, np.newaxis])
    numbers *= by_year[:, np.newaxis, :, np.newaxis]
    return tallies, twins[2]["people"][OPEN] * scales[-1]
