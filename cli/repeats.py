"""Warning when an input that a command takes once is given twice, which drops the first."""

from collections import Counter
from typing import Any

from tbmodels.advice import worded

from .terminal.exits import OF_OPTIONS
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


class CheckedCommand(PlainCommand):
    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        _, _, given = self.make_parser(ctx).parse_args(args=list(args))
        OF_OPTIONS.set(
            [
                worded("repeated-option", command=self.name, option=option.opts[0])
                for option, count in Counter(given).items()
                if count > 1 and not option.multiple and option.opts[0] in INPUTS
            ]
        )
        return super().parse_args(ctx, args)
