"""The statistics that have a distribution. Each is defined in one class, and listed once, here."""

from lookup.statistics.definition import Statistic
from lookup.statistics.naming import choose
from lookup.statistics.occupancy import Collisions, Empty, Occupied
from lookup.statistics.order import JthLargest, Max, Min
from lookup.statistics.pairs import Pairs
from lookup.statistics.range import Range
from lookup.statistics.sums import BottomSum, TopSum

STATISTICS: tuple[type[Statistic], ...] = (
    Max,
    Min,
    Range,
    TopSum,
    BottomSum,
    JthLargest,
    Occupied,
    Empty,
    Collisions,
    Pairs,
)

MAX, MIN, RANGE = Max(), Min(), Range()


def named(name: object, j: object = None) -> Statistic:
    """The statistic that a user names, with its rank j if it takes one."""
    return choose(STATISTICS, name, j)
