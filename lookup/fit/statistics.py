"""The goodness-of-fit statistics."""

from lookup.statistics.naming import Named


class FitStatistic(Named):
    """A measure of how far counts are from their expectations."""


class ChiSquare(FitStatistic):
    """Pearson's statistic."""

    name = "chi2"
    meaning = "Pearson's chi-square"


class LikelihoodRatio(FitStatistic):
    """Twice the logarithm of the likelihood ratio."""

    name = "g"
    meaning = "the likelihood-ratio statistic G"


class ProbabilityMass(FitStatistic):
    """Orders outcomes by their probability under the null."""

    name = "probability"
    meaning = "the probability of the outcome itself"


FIT_STATISTICS: tuple[type[FitStatistic], ...] = (ChiSquare, LikelihoodRatio, ProbabilityMass)
