"""National plans for `country`, with invented values."""

YEARLY = {"every_years": 1, "years_to_reach": 1}
SCREEN = {"kind": "screening", "start_year": 2027, "sensitivity": 0.8} | YEARLY
THERAPY = {"kind": "preventive_therapy", "start_year": 2027, "duration_years": 0.25} | YEARLY
DOSE = {"kind": "vaccination", "start_year": 2028, "coverage": 0.7}
WITH_HIV, WITHOUT_HIV, IN_TURN = {"hiv": "positive"}, {"hiv": "negative"}, {"later_rounds": "new"}
TWELVE = [
    SCREEN | IN_TURN | {"coverage": 0.1, "min_age": 15},
    SCREEN | WITH_HIV | {"coverage": 0.8, "start_year": 2027.75},
    SCREEN | {"coverage": 0.2, "start_year": 2028.5, "every_years": 2, "min_age": 65},
    SCREEN | {"coverage": 0.2, "every_years": 3, "min_age": 5, "max_age": 15},
    THERAPY | WITH_HIV | IN_TURN | {"coverage": 0.2, "duration_years": 0.5},
    THERAPY | WITHOUT_HIV | {"coverage": 0.05, "max_age": 5, "protection": 0.8},
    THERAPY | WITHOUT_HIV | {"coverage": 0.01, "min_age": 5, "cure": 0.3},
    DOSE | {"at_age": 0, "efficacy": 0.5, "duration_years": 5, "prevents": "infection"},
    DOSE | {"at_age": 15},
    DOSE | {"min_age": 16, "years_to_reach": 5},
    {"kind": "faster_diagnosis", "start_year": 2027, "delay_factor": 0.7},
    {"kind": "art_scale_up", "start_year": 2027, "coverage": 0.95, "years_to_reach": 3},
]


def scenario_of(programmes, **keys):
    return {"programmes": {f"p{at}": own for at, own in enumerate(programmes)}} | keys


def unlike_programmes(count):
    """Screening, therapy, doses and diagnosis in turn. No two share a round or a product."""
    programmes = []
    for turn in range(count // 4):
        own = {"start_year": 2027 + turn / 12, "coverage": 0.1 + turn / 100}
        programmes += [
            SCREEN | IN_TURN | own,
            THERAPY | own | {"cure": 0.2 + turn / 100},
            DOSE | YEARLY | own | {"efficacy": 0.4 + turn / 100},
            {"kind": "faster_diagnosis", "delay_factor": 0.9 - turn / 100} | own,
        ]
    return programmes
