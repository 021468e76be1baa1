"""Calls of the macros in many parts of a query. Each gives 1 on a table t(g, c) of 3, 0 and 0.

For 3 balls in 3 urns the max is 1, 2 or 3 with probability 2/9, 6/9 and 1/9.
"""

PLACES = [
    "SELECT g FROM t GROUP BY g HAVING multinomial_test('max', list(c ORDER BY c)) = 1 / 9",
    "SELECT g FROM t GROUP BY g HAVING multinomial_pvalue('max', max(c), sum(c), count(*)) = 1 / 9",
    "SELECT g FROM t GROUP BY g HAVING multinomial_critical('max', 0.25, sum(c), count(*)) = 3",
    "SELECT DISTINCT multinomial_quantile('max', 0.1, sum(c), count(*)) FROM t GROUP BY ROLLUP (g)",
    "SELECT g FROM t WHERE multinomial_sf('max', multinomial_quantile('max', 0.5, c, 3), c, 3)"
    " = 1 / 9",
    "SELECT multinomial_quantile('max', 0.1, 3, multinomial_quantile('max', 0.9, 3, 3))",
    "SELECT count(*) FROM t, LATERAL (SELECT multinomial_cdf('max', c, 3, g + 2) AS p) WHERE p = 1",
    "SELECT count(*) FROM t a JOIN t b ON multinomial_cdf('max', a.c * b.c, 3, 3) = 1",
]
