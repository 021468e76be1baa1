"""Describes all that a user's program can depend on.

`python -m tests.surface` prints the description. Run on a release, that gives the file which
`test_compatibility.py` holds later versions to.
"""

import dataclasses
import inspect
import json
import shlex

from click.testing import CliRunner

import lookup
from generator.cli import main as generator_command
from lookup.cli.main import main as lookup_command

COMMAND_LINES = [
    *(f"{name} max 3 4 -n 10 -m 4" for name in ("cdf", "sf", "pmf", "at-least", "exact-cdf")),
    "quantile range 0.5 -n 10 -m 4",
    "table min -n 6 -m 2",
    "smallest-n max 2 -m 365",
    "box -n 10 -m 4 --upper 4",
    "independent max 1 -m 3 --pmf 0.5,0.5",
    "independent max -m 3 --pmf 0.5,0.5",
    "independent max -m 3 --pmf 0.5,0.5 --moments",
    "approximate young-range 3 -n 10 -m 4",
    "approximate bonferroni-mallows 3 -n 10 -m 4",
    "test 9 3 4 1",
    "test 9 3 4 1 --weights 3,1,1,1",
    "test 9 3 4 1 -s chi2 -s max",
    "critical max -n 20,30 -m 4,5",
    "power max -n 20 --alternative 2,1,1",
    "sample-size max --alternative 4,1,1",
    "info",
]
RESULTS = {
    "ExactTestResult": lambda: lookup.exact_test([3, 1], "chi2"),
    "Distribution": lambda: lookup.distribution("max", 3, 2),
}


def parameters(function):
    """Each parameter as [name, kind, default]."""
    return [
        [p.name, p.kind.name, None if p.default is p.empty else repr(p.default)]
        for p in inspect.signature(function).parameters.values()
    ]


def signatures():
    found = {}
    for module in (lookup, lookup.approximations, lookup.plots):
        for name in module.__all__:
            value, path = getattr(module, name), f"{module.__name__}.{name}"
            if not inspect.isclass(value) or dataclasses.is_dataclass(value):
                found[path] = parameters(value)
            for member, item in vars(value).items() if inspect.isclass(value) else ():
                if not member.startswith("_") and inspect.isfunction(item):
                    found[f"{path}.{member}"] = parameters(item)
    return found


def flags():
    """For each command, its options with their defaults and choices."""
    return {
        f"{program} {name}": {
            flag: {
                "default": repr(default) if isinstance(default, str | float) else None,
                "choices": list(getattr(option.type, "choices", [])),
            }
            for option in command.params
            for default in [option.default]
            for flag in (*option.opts, *option.secondary_opts)
            if flag.startswith("-")
        }
        for program, group in (("lookup", lookup_command), ("generator", generator_command))
        for name, command in group.commands.items()
    }


def columns():
    found = {name: list(make().to_frame().columns) for name, make in RESULTS.items()}
    for line in COMMAND_LINES:
        result = CliRunner().invoke(lookup_command, [*shlex.split(line), "--format", "csv"])
        assert result.exit_code == 0, result.stderr
        found[line] = result.stdout.splitlines()[0].split(",")
    connection = lookup.connect()
    for view in ("distributions", "quantiles"):
        described = connection.execute(f"DESCRIBE {view}").fetchall()
        found[view] = [f"{name} {kind}" for name, kind, *_ in described]
    return found


def macros():
    query = "FROM duckdb_functions() SELECT function_name, parameters ORDER BY 1"
    rows = lookup.connect().execute(query).fetchall()
    return {name: names for name, names in rows if name.startswith("multinomial_")}


if __name__ == "__main__":
    parts = (signatures, flags, columns, macros)
    print(json.dumps({part.__name__: part() for part in parts}, indent=1))
