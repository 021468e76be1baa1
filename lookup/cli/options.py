"""Argument types and options that several commands share."""

import re
from collections.abc import Callable
from fractions import Fraction
from pathlib import Path
from typing import Any, TypeVar

import click

_F = TypeVar("_F", bound=Callable[..., Any])
_NUMBER = re.compile(r"[+-]?(\d[\d_]*\.?\d*|\.\d+)([eE][+-]?\d{1,3})?(/\d*[1-9]\d*)?")


def number(text: str) -> int | float:
    """A number written as 12, 0.5, 1e9, 1/3 or 2^32. A whole one keeps all its digits."""
    if power := re.fullmatch(r"(\d{1,9})(?:\^|\*\*)(\d{1,3})", text):
        return int(int(power[1]) ** int(power[2]))
    try:
        if not _NUMBER.fullmatch(text):
            return float(text)
        value = Fraction(text)
        return int(value) if value.denominator == 1 else float(value)
    except (ValueError, OverflowError):
        raise click.BadParameter(f"{text!r} is neither a number nor an option") from None


def numbers(text: str) -> list[int | float]:
    """Numbers separated by commas, colons, semicolons or spaces."""
    return [number(part) for part in re.split(r"\s*[,:;]\s*|\s+", text.strip())]


def is_numbers(text: str) -> bool:
    """Whether `numbers` can read the text."""
    try:
        numbers(text)
    except click.BadParameter:
        return False
    return True


def series(text: str) -> list[int | float]:
    """Numbers and inclusive ranges, as in 5,10,20..100..10."""
    values: list[int | float] = []
    for part in text.split(","):
        ends = [number(end) for end in re.split(r"\.\.|:|(?<=\d)-", part.strip())]
        if len(ends) == 1:
            values += ends
            continue
        start, stop, step = [*ends, 1][:3]
        whole = len(ends) <= 3 and all(isinstance(end, int) for end in ends)
        if not whole or step < 1 or not 0 <= stop - start <= 100_000 * step:
            raise click.BadParameter(f"{part!r} is not a range FROM..TO[..STEP] of up to 100,000")
        values += range(int(start), int(stop) + 1, int(step))
    return values


class _Parsed(click.ParamType):  # type: ignore[type-arg]
    def __init__(self, parse: Callable[[str], object]) -> None:
        self.name, self._parse = parse.__name__, parse

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        return self._parse(value) if isinstance(value, str) else value


NUMBER, NUMBERS, SERIES = _Parsed(number), _Parsed(numbers), _Parsed(series)


class Command(click.Command):
    """Takes negative numbers as arguments, and `--weights 9 3 3 1` as `--weights 9,3,3,1`."""

    ignore_unknown_options = True

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        """Join the plain numbers that follow an option which takes a list."""
        lists = {o for p in self.params if p.metavar == WEIGHTS for o in p.opts}
        joined: list[str] = []
        gathering = False
        for previous, word in zip(["", *args], args, strict=False):
            plain = _NUMBER.fullmatch(word) is not None
            if gathering and plain:
                joined[-1] += f",{word}"
            else:
                joined.append(word)
                gathering = plain and previous in lists
        known = {o for p in self.get_params(ctx) for o in (*p.opts, *p.secondary_opts)}
        for word in joined:
            if re.fullmatch(r"--[a-z-]+(=.*)?", word) and word.partition("=")[0] not in known:
                raise click.NoSuchOption(word)
        return super().parse_args(ctx, joined)


WEIGHTS = "W1,W2,..."


def combine(*decorators: Callable[[_F], _F]) -> Callable[[_F], _F]:
    """Several decorators as one, listed as they would be stacked."""

    def apply(function: _F) -> _F:
        for decorator in reversed(decorators):
            function = decorator(function)
        return function

    return apply


statistic = click.argument("statistic")
balls = click.option("-n", type=NUMBER, required=True, help="The number of balls.")
rank = click.option("-j", type=NUMBER, help="The rank, for top_sum, bottom_sum and jth_largest.")
weights = click.option(
    "-p", "--weights", "p", type=NUMBERS, metavar=WEIGHTS, help="Weights of the urns, on any scale."
)
urns = combine(click.option("-m", type=NUMBER, help="The number of equal urns."), weights, rank)
alpha = click.option("--alpha", type=NUMBER, default=0.05, show_default=True, help="The level.")
plot = click.option(
    "--plot", type=click.Path(dir_okay=False, path_type=Path), help="Also draw to this image file."
)
output = click.option(
    "--format",
    "style",
    type=click.Choice(["table", "csv", "json"]),
    help="How to print the result. [default: table]",
)
