"""The number of pairs of balls that share an urn. See docs/method-fit.md.

`method` chooses between `recursion`, for few balls, and a transform in two variables. For that,
`search` divides the outcomes into `pieces`, `tilting` weights each piece towards the value that is
wanted, and `transform` inverts its generating function, evaluated by `torus`.
"""
