"""Warning when an input that a command takes once is given twice, which drops the first."""

from collections import Counter
from typing import Any

from tbmodels.messages.keeping import keep, keeping_warnings

from .terminal.stderr import say
from .usage import PlainCommand

INPUTS = (
    "--model",
    "--params",
    "--targets",
    "--policy",
    "--ensemble",
    "--sweep",
    "--costs",
    "--draws",
    "--draws-costs",
    "--draws-effects",
)
REPEATS = "tbmodels.repeats"


class CheckedCommand(PlainCommand):
    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        _, _, given = self.make_parser(ctx).parse_args(args=list(args))
        told = ctx.meta[REPEATS] = []
        for option, count in Counter(given).items():
            if count > 1 and not option.multiple and option.opts[0] in INPUTS:
                told.append(f"{self.name} takes one {option.opts[0]}, so only the last is used.")
        return super().parse_args(ctx, args)

    def invoke(self, ctx: Any) -> Any:
        with keeping_warnings():
            for text in ctx.meta[REPEATS]:
                say(f"Warning: {text}")
                keep(text)
            return super().invoke(ctx)
