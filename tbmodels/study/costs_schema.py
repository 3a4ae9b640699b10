"""What a file of costs may hold: prices, fixed costs, discount rates, and the inputs of DALYs."""

import math
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from tbmodels.core.programmes.policies import Age
from tbmodels.core.programmes.services import SERVICES
from tbmodels.core.schema import (
    Number,
    Proportion,
    Section,
    Switch,
    Text,
    Year,
    Years,
    about,
    from_percentage,
)
from tbmodels.tables.numbers import StartOfAgeGroup

LARGEST_COST = 1e18
# Beyond this, the mean lies in a tail that a thousand draws do not reach.
WIDEST_SPREAD = 3.0
HIGHEST_DISCOUNT_RATE = 0.3
LONGEST_CURRENCY = 40
KEYS_OF = {
    "gamma": ("mean", "sd"),
    "log-normal": ("mean", "sd"),
    "uniform": ("lower", "upper"),
    "triangular": ("lower", "mode", "upper"),
}

Money = Annotated[Number, Field(ge=0, le=LARGEST_COST)]


class Cost(Section):
    """A number is read as a mean with an sd of 0."""

    distribution: Literal["gamma", "log-normal", "uniform", "triangular"] | None = about(
        "The distribution. You need to name only the log-normal, since the other keys tell the "
        "rest apart",
        None,
    )
    mean: Money | None = about("The mean of a gamma or log-normal cost", None)
    sd: Money | None = about(
        "The standard deviation of a gamma or log-normal cost, which is at most 3 times the mean",
        None,
    )
    lower: Money | None = about("The lowest value of a uniform or triangular cost", None)
    mode: Money | None = about("The likeliest value of a triangular cost", None)
    upper: Money | None = about("The highest value of a uniform or triangular cost", None)

    @model_validator(mode="before")
    @classmethod
    def _from_number(cls, given: Any) -> Any:
        if isinstance(given, dict):
            return given
        if type(given) not in (int, float) or not 0 <= given <= LARGEST_COST:
            raise ValueError(
                "must be a number of 0 or more, without quotes, commas or a currency sign, or a "
                f"distribution such as {{ mean = 200, sd = 40 }}; not {given!r}"
            )
        return {"mean": given, "sd": 0}

    @property
    def kind(self) -> str:
        """Unless it is named, the first that takes the keys which are given."""
        given = {key for key, value in self if value is not None} - {"distribution"}
        kinds = [self.distribution] if self.distribution else KEYS_OF
        return next((kind for kind in kinds if set(KEYS_OF[kind]) == given), "")

    @property
    def numbers(self) -> list[float]:
        return [getattr(self, key) for key in KEYS_OF[self.kind]]

    @model_validator(mode="after")
    def _is_a_distribution(self) -> Self:
        if not self.kind:
            kinds = [self.distribution] if self.distribution else KEYS_OF
            forms = dict.fromkeys(f"{{ {', '.join(KEYS_OF[kind])} }}" for kind in kinds)
            fix = f"write it as {' or '.join(forms)}"
            if self.mean is not None and self.lower is not None:
                fix += ". For a mean with a 95% interval, the sd is about a quarter of its width"
            raise ValueError(fix)
        if self.mean is None and self.numbers != sorted(self.numbers):
            raise ValueError(f"{' <= '.join(KEYS_OF[self.kind])} must hold. Swap the numbers")
        if (self.sd or 0) > WIDEST_SPREAD * (self.mean or 0):
            raise ValueError(f"sd must be at most {WIDEST_SPREAD:g} times mean")
        return self

    @property
    def expected(self) -> float:
        return math.fsum(self.numbers) / len(self.numbers) if self.mean is None else self.mean

    @property
    def is_uncertain(self) -> bool:
        return bool(self.sd) or self.lower != self.upper


def _of_known_services(prices: dict[str, Cost]) -> dict[str, Cost]:
    for name in prices:
        if name.lower() not in SERVICES:
            raise ValueError(f"unknown service '{name}'. The services are {', '.join(SERVICES)}")
    return {name.lower(): price for name, price in prices.items()}


UnitCosts = Annotated[dict[str, Cost], AfterValidator(_of_known_services)]


class FixedCosts(Section):
    start_up: Cost | None = about("Paid once, when the work starts", None)
    per_year: Cost | None = about("Paid each year while the work goes on", None)
    for_years: Annotated[Years, Field(gt=0)] | None = about(
        "How long `per_year` is paid. By default, it is paid until the work ends", None
    )

    @model_validator(mode="after")
    def _has_a_cost(self) -> Self:
        if not self.model_fields_set:
            raise ValueError("give start_up or per_year, even if that is 0")
        if self.for_years and not self.per_year:
            raise ValueError("for_years says how long per_year is paid, so give that too")
        return self


class ScenarioCosts(FixedCosts):
    unit_costs: UnitCosts = about(
        "A price for a service in this scenario, in place of the usual price", {}
    )


def _is_a_rate(rate: float) -> float:
    if rate > HIGHEST_DISCOUNT_RATE:
        raise ValueError(
            f"must be at most {HIGHEST_DISCOUNT_RATE:g}. If that is a percentage, write "
            f"{rate / 100:g}"
        )
    return rate


Rate = Annotated[Number, Field(ge=0), BeforeValidator(from_percentage), AfterValidator(_is_a_rate)]


class Discount(Section):
    costs: Rate = about("The yearly discount rate for costs, which is at most 0.3")
    health: Rate = about("The yearly discount rate for DALYs, which is at most 0.3")


class LifeLeft(Section):
    age: Annotated[Age, StartOfAgeGroup()] = about("The exact age")
    life_expectancy: Annotated[Number, Field(ge=0, le=130)] = about(
        "The years left to live at that age"
    )


def _in_order_of_age(rows: tuple[LifeLeft, ...]) -> tuple[LifeLeft, ...]:
    ages = [row.age for row in rows]
    if not rows:
        raise ValueError("needs at least one row")
    if twice := [age for age in ages if ages.count(age) > 1]:
        raise ValueError(
            f"two rows have the age {twice[0]:g}; keep the rows of one place and year, for both "
            "sexes together"
        )
    return tuple(sorted(rows, key=lambda row: row.age))


class Weights(Section):
    tb: Proportion = about("The disability weight of untreated TB without HIV")
    tb_with_hiv: Proportion = about("The disability weight of untreated TB with HIV")
    on_treatment: Proportion | None = about(
        "The disability weight on TB treatment without HIV. By default, it is that of `tb`", None
    )
    on_treatment_with_hiv: Proportion | None = about(
        "The disability weight on TB treatment with HIV. By default, it is that of `tb_with_hiv`",
        None,
    )
    untreated_hiv: Proportion = about("The disability weight of HIV without ART or TB")
    on_art: Proportion = about("The disability weight of HIV on ART, without TB")
    after_tb: Proportion = about(
        "The disability weight for the rest of life after TB, if `health.after_tb` is true"
    )


class Health(Section):
    after_tb: Switch = about("Whether to count disability after TB")
    treatment_years: Annotated[Years, Field(le=3)] = about(
        "How long TB treatment lasts, for a model in which it takes no time"
    )
    life_table: Annotated[tuple[LifeLeft, ...], AfterValidator(_in_order_of_age)] = about(
        "Life expectancy by age, with straight lines between the rows. The default is the "
        "reference table of the Global Burden of Disease study 2019"
    )
    weights: Weights


def _is_a_label(currency: str) -> str:
    if not 0 < len(currency.strip()) <= LONGEST_CURRENCY:
        raise ValueError('must be a short name, such as "USD"')
    return currency.strip()


class Costs(Section):
    illustration: Switch = about(
        "If true, every result warns that its prices are an illustration", False
    )
    currency: Annotated[Text, AfterValidator(_is_a_label)] = about(
        'A short label, such as `"USD"`. Nothing is converted'
    )
    price_year: Year = about("The year of the prices, as a label. Nothing is inflated")
    population: Annotated[Number, Field(ge=1, le=1e10)] | None = about(
        "The number of people whom the fixed costs serve. Counts are scaled to it", None
    )
    unit_costs: UnitCosts = about(
        "The price of one unit of the service `NAME`, such as `treatment_starts`", {}
    )
    scenarios: dict[str, ScenarioCosts] = about(
        "The fixed costs and prices of the scenario `NAME`", {}
    )
    programmes: dict[str, FixedCosts] = about(
        "The fixed costs of the programme `NAME`, in any scenario that has it", {}
    )
    discount: Discount
    health: Health

    @property
    def unit(self) -> str:
        return f"{self.currency} ({self.price_year})"
