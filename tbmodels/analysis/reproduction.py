"""Setting our results beside published ones.

A result's `value` is arithmetic over numbers, `max`, `in_order` and the lookups that the caller
supplies. Monte Carlo errors are carried through as if independent.
"""

import ast
import math
from collections.abc import Callable, Mapping
from itertools import pairwise
from typing import Any, NamedTuple

from tbmodels.core.errors import InputError
from tbmodels.study.published import PublishedResult

COLUMNS = (
    "model",
    "quantity",
    "published",
    "reproduced",
    "mc_error",
    "tolerance",
    "status",
    "source",
)
AGREES, DIFFERS, KNOWN_GAP = "agrees", "differs", "known-gap"


class Estimate(NamedTuple):
    value: float
    error: float = 0.0


Lookups = Mapping[str, Callable[..., Estimate]]


def evaluate(expression: str, lookups: Lookups) -> Estimate:
    """Our value of a published result, with its Monte Carlo error."""

    def estimate(node: ast.expr) -> Estimate:
        match node:
            case ast.Constant(value=int() | float() as number):
                return Estimate(float(number))
            case ast.BinOp(left, operator, right) if type(operator) in OPERATORS:
                return OPERATORS[type(operator)](estimate(left), estimate(right))
            case ast.Call(ast.Name("max"), arguments):
                return max(map(estimate, arguments))
            case ast.Call(ast.Name("in_order"), arguments):
                return Estimate(
                    float(all(a.value < b.value for a, b in pairwise(map(estimate, arguments))))
                )
            case ast.Call(ast.Name(name), arguments, keywords) if name in lookups:
                named = {str(word.arg): ast.literal_eval(word.value) for word in keywords}
                return lookups[name](*map(ast.literal_eval, arguments), **named)
        raise InputError(f"cannot compute `{ast.unparse(node)}` in a file of published results.")

    return estimate(ast.parse(expression.strip(), mode="eval").body)


def _quotient(top: Estimate, bottom: Estimate) -> Estimate:
    if bottom.value == 0:
        return Estimate(math.nan, math.nan)
    value = top.value / bottom.value
    return Estimate(value, math.hypot(top.error, value * bottom.error) / abs(bottom.value))


OPERATORS: dict[type, Callable[[Estimate, Estimate], Estimate]] = {
    ast.Add: lambda a, b: Estimate(a.value + b.value, math.hypot(a.error, b.error)),
    ast.Sub: lambda a, b: Estimate(a.value - b.value, math.hypot(a.error, b.error)),
    ast.Mult: lambda a, b: Estimate(
        a.value * b.value, math.hypot(a.error * b.value, b.error * a.value)
    ),
    ast.Div: _quotient,
}


def verdict(model: str, result: PublishedResult, ours: Estimate) -> tuple[Any, ...]:
    """One row. A known gap that has closed agrees; one that has not carries its reason."""
    tolerance = result.tolerance_towards(ours.value)
    status, source = AGREES, result.source
    if not abs(ours.value - result.published) <= tolerance:
        status = KNOWN_GAP if result.gap else DIFFERS
        source = f"{source}. Known gap: {result.gap}" if result.gap else source
    return model, result.quantity, result.published, *ours, tolerance, status, source
