"""The pivots that can matter to a tail. Each bound holds for every n of a run."""

import math
from bisect import bisect_left

from lookup.numerics.series.saddle import DEPTH
from lookup.numerics.sums.problem import SumProblem, likely_counts


def pivots_of_tail(problem: SumProblem, edges: range, run: range, depth: float) -> range:
    """The pivots for the tails S >= edge if the edges rise, or S <= edge if they fall.

    The other pivots add less than exp(-DEPTH) of any such tail that is above exp(-depth).
    """
    possible = _possible_pivots(problem, edges, run)
    # The pivot lies above a count only if some urn does whose mean is at most that of the last
    # favourite, and below it only if some urn does whose mean is at least that.
    share = problem.shares[problem.pivot_group]
    likely = likely_counts(
        run[0] * share, run[-1] * share, depth + DEPTH + math.log(problem.urns.m)
    )
    return range(max(possible.start, likely.start), min(possible.stop, likely.stop))


def urns_at_least_pivot(problem: SumProblem) -> int:
    """How many urns hold at least the pivot."""
    return problem.j if problem.largest else problem.urns.m - problem.j + 1


def _possible_pivots(problem: SumProblem, edges: range, run: range) -> range:
    """The chosen urns and the others each hold too many balls or too few beyond these pivots."""
    j, others, edge = problem.j, problem.urns.m - problem.j, edges[0]
    greatest = run[-1] // urns_at_least_pivot(problem)
    if problem.largest and edges.step > 0:
        return _pivots_of_large_sums(problem, edges, run)
    if problem.largest:
        return range(max(0, -((edge - run[0]) // others)), min(greatest, edge // j) + 1)
    if edges.step > 0:
        return range(-(-edge // j), min(greatest, (run[-1] - edge) // others) + 1)
    return range(min(greatest, edge) + 1)


def _pivots_of_large_sums(problem: SumProblem, edges: range, run: range) -> range:
    """The pivots outside these add less than exp(-DEPTH) of any of the upper tails.

    The favourites give a binomial lower bound on a tail, and C(m, j) times it is an upper bound.
    Also, any j equal urns with a large sum share it nearly evenly.
    """
    j, most_balls = problem.j, run[-1]

    def deviance_above_mean(s: int, n: int) -> float:
        s = min(max(s, math.ceil(n * problem.favourite_share)), n)
        return float(problem.binomial_deviance(s, n))

    margin = DEPTH + math.log(most_balls + 1) + problem.log_choices
    too_rare = deviance_above_mean(edges[-1], max(run[0], 1)) + margin
    # The last tail of a shorter n may be rarer still, where it is the end of that n's support.
    if edges[-1] > run[0]:
        too_rare = math.inf
    negligible_sum = bisect_left(
        range(most_balls),
        too_rare,
        lo=min(edges[-1], most_balls),
        key=lambda s: deviance_above_mean(s, most_balls),
    )
    even_share = edges[0] / j
    least = even_share - math.sqrt(2 * even_share * (margin + math.log(j)))
    return range(max(0, int(least)) if problem.urns.is_equal else 0, negligible_sum // j + 1)
