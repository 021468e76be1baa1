"""Completes what was read with what the user adds: weights, and categories that never occurred."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

from lookup.files.request import Counts, Reading
from lookup.files.words import key, quoted


def with_labelled_weights(reading: Reading, pairs: Sequence[tuple[str, float]]) -> Reading:
    """Give each category the weight of its label. A label with a weight but no data counts 0."""
    repeated = [label for label, times in Counter(label for label, _ in pairs).items() if times > 1]
    if repeated:
        raise ValueError(f"--weights names {quoted(repeated)} more than once")
    weights = dict(pairs)
    matches = _matching_names([label for g in reading.groups for label in g.labels], list(weights))
    groups = [_weighted(group, weights, matches, reading.tallied) for group in reading.groups]
    notes = list(reading.notes)
    if unseen := [name for name in weights if name not in matches.values()]:
        notes.append(f"--weights names {quoted(unseen)}, which the data lack; each counts as 0")
    return replace(reading, groups=groups, notes=notes, tallied=False)


def _matching_names(labels: list[str], names: list[str]) -> dict[str, str]:
    """For each label, the name that is the same, or else the only one that differs just in case."""
    by_key: dict[str, list[str]] = {}
    for name in names:
        by_key.setdefault(key(name), []).append(name)
    exact = set(names)
    found = {label: [label] if label in exact else by_key.get(key(label), []) for label in labels}
    if lacking := [label for label, candidates in found.items() if len(candidates) != 1]:
        raise ValueError(
            f"--weights gives no weight for {quoted(lacking)}; add it, or leave the label out "
            "with --drop"
        )
    return {label: candidates[0] for label, candidates in found.items()}


def _weighted(
    group: Counts, weights: dict[str, float], matches: dict[str, str], is_tally: bool
) -> Counts:
    """The group with its weights. A tally has no order of its own, so it takes theirs."""
    names = [matches[label] for label in group.labels]
    if shared := [name for name, times in Counter(names).items() if times > 1]:
        raise ValueError(
            f"several categories match the weight of {quoted(shared)}; spell them alike, "
            "or give --add if they are rows of counts"
        )
    urns = dict(zip(names, zip(group.labels, group.counts, strict=True), strict=True))
    order = list(weights) if is_tally else [*names, *(name for name in weights if name not in urns)]
    labels, counts = zip(*(urns.get(name, (name, 0)) for name in order), strict=True)
    return Counts(list(counts), list(labels), [weights[name] for name in order], group.group)


def with_unseen(reading: Reading, m: int | None) -> Reading:
    """Add empty categories until each group has m."""
    if m is None:
        reminder = "m counts only the labels seen; give -m if other categories were possible"
        return replace(reading, notes=[*reading.notes, reminder]) if reading.tallied else reading
    groups = []
    for group in reading.groups:
        unseen = [f"unseen {i + 1}" for i in range(m - len(group.counts))]
        counts = group.counts + [0] * len(unseen)
        groups.append(replace(group, counts=counts, labels=group.labels + unseen))
    return replace(reading, groups=groups)


def with_listed_weights(reading: Reading, weights: Sequence[float]) -> Reading:
    """Give the categories of every group these weights, in order."""
    for group in reading.groups:
        if len(group.counts) != len(weights):
            raise ValueError(
                f"--weights must have one weight per count: it has {len(weights)} for "
                f"{len(group.counts)} counts ({quoted(group.labels)})"
            )
    notes = list(reading.notes)
    if reading.tallied:
        order = ", ".join(reading.groups[0].labels)
        notes.append(
            f"weights were matched to the labels in this order: {order}; "
            "to match them by name, write LABEL=WEIGHT,..."
        )
    groups = [replace(group, weights=list(weights)) for group in reading.groups]
    return replace(reading, groups=groups, notes=notes)
