"""Following `includes`, in time that grows with the links and not with the paths through them."""

from collections.abc import Callable, Iterable, Iterator, Sequence

IncludesOf = Callable[[str], Sequence[str]]


class LoopError(Exception):
    """Its arguments are the names along the loop."""


def in_order(
    names: Iterable[str], includes_of: IncludesOf, is_done: Callable[[str], object]
) -> Iterator[str]:
    """Each name once, after those that it includes. One that `is_done` is not followed."""
    seen: set[str] = set()
    # The names being followed, each with the includes that it has left.
    above: dict[str | None, Iterator[str]] = {None: iter(names)}
    while above:
        name = next(next(reversed(above.values())), None)
        if name is None:
            if (finished := above.popitem()[0]) is not None:
                yield finished
        elif name in above:
            raise LoopError(*list(above)[1:], name)
        elif name not in seen and not is_done(name):
            seen.add(name)
            above[name] = iter(includes_of(name))
