"""The choice of a method to sum over outcomes."""

from lookup.fit.few_urns import FourUrns, TwoOrThreeUrns
from lookup.fit.halves import Halves
from lookup.fit.scores import Scores
from lookup.fit.sums import Chances, OutcomeSums
from lookup.limits import fit as limits


def outcome_sums(scores: Scores, chances: Chances, top: float, *, searching: bool) -> OutcomeSums:
    """The quickest method for thresholds up to `top`: for one of them, or if `searching` many."""
    if scores.m <= 3:
        return TwoOrThreeUrns(scores, chances)
    if scores.m == 4 and not (searching and limits.halves_suit_four_urns(scores.n, top)):
        return FourUrns(scores, chances)
    return Halves(scores, chances, top, lists=searching)
