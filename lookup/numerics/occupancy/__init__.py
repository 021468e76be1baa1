"""The number Y of urns that hold at least j balls. See docs/method-occupancy.md.

An urn with at least j balls is called full here. Independent Poisson counts are tilted until their
total T and the number of full urns have the means n and y (`tilted`). The joint pmf of the two is
then read from its characteristic function (`joint`), for a rectangle of n and y at once (`tails`).
"""
