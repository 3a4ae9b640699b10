"""Warning when an input that a command takes once is given twice, which drops the first."""

from collections import Counter
from typing import Any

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
)


class CheckedCommand(PlainCommand):
    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        _, _, given = self.make_parser(ctx).parse_args(args=list(args))
        for option, count in Counter(given).items():
            is_dropped = count > 1 and not option.multiple and option.opts[0] in INPUTS
            if is_dropped and not ctx.resilient_parsing:  # which is how Tab reads the line
                say(f"Warning: {self.name} takes one {option.opts[0]}, so only the last is used.")
        return super().parse_args(ctx, args)
