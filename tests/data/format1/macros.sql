-- Views and macros over a multinomial-tables set (format 1), for the plain DuckDB shell.
--
--   cd FOLDER && duckdb -init macros.sql
--
-- or, from anywhere:  SET VARIABLE multinomial_tables = 'FOLDER';  then  .read FOLDER/macros.sql
--
--   multinomial_cdf(statistic, k, n, m, j := NULL)        P(X <= k)
--   multinomial_sf(statistic, k, n, m, j := NULL)         P(X > k)
--   multinomial_pmf(statistic, k, n, m, j := NULL)        P(X = k)
--   multinomial_pvalue(statistic, k, n, m, j := NULL)     P(X >= k); for 'min', P(X <= k)
--   multinomial_quantile(statistic, q, n, m, j := NULL)   the least k with P(X <= k) >= q
--
-- Arguments may be constants or columns. Outside the grid the answer is NULL.
-- Beyond the stored tails the answer is a BOUND, taken from the nearest stored row: a small
-- probability, always below 1e-16, is an upper bound, and its complement is a lower bound.
-- multinomial_quantile knows the stored levels of q only, and gives NULL for others.

SET parquet_metadata_cache = true;

-- Brackets keep the folder's name from being read as a pattern.
CREATE OR REPLACE MACRO _multinomial_path(_file) AS
    regexp_replace(coalesce(getvariable('multinomial_tables')::VARCHAR, '.'), '[\[*?]', '[\0]', 'g')
    || '/' || _file;

-- Each file holds the statistic and j that its name starts with. Taking them from the name lets
-- DuckDB leave the other files unopened, which halves the time of a point query.
CREATE OR REPLACE MACRO _multinomial_read(_files) AS TABLE
    SELECT regexp_extract(d.filename, '([a-z_]+?)(_\d)?-m[\d-]+\.parquet$', 1) AS statistic,
           try_cast(regexp_extract(d.filename, '_(\d)-m[\d-]+\.parquet$', 1) AS INTEGER) AS j,
           d.m, d.n, d.k, d.cdf, d.sf
    FROM read_parquet(_files, hive_partitioning = false, filename = true) d;

CREATE OR REPLACE VIEW distributions AS
    FROM _multinomial_read(_multinomial_path('distributions/*.parquet'));

CREATE OR REPLACE VIEW quantiles AS
    FROM read_parquet(_multinomial_path('quantiles.parquet'), hive_partitioning = false);

-- A caller's columns are often named n, m or k. Under these names the tables cannot capture them.
-- The rows at the ends of the stored tails share the slot -1, so one equality join finds them too.
CREATE OR REPLACE VIEW _multinomial_rows AS
    SELECT d.statistic AS _mt_name, d.j AS _mt_j, d.m AS _mt_m, d.n AS _mt_n,
           d.k AS _mt_k, d.cdf AS _mt_cdf, d.sf AS _mt_sf,
           CASE WHEN d.cdf < 1e-16 OR d.sf < 1e-16 THEN -1 ELSE d.k END AS _mt_slot
    FROM distributions d;

CREATE OR REPLACE VIEW _multinomial_levels AS
    SELECT d.statistic AS _mt_name, d.j AS _mt_j, d.m AS _mt_m, d.n AS _mt_n,
           d.q AS _mt_q, d.k AS _mt_k
    FROM quantiles d;

-- The least and the greatest value of a statistic.
CREATE OR REPLACE MACRO _multinomial_low(_s, _n, _m, _j) AS CASE _s
    WHEN 'min' THEN 0
    WHEN 'range' THEN least(_n % _m, 1)
    ELSE coalesce(_j, 1) * floor(_n / _m) + least(coalesce(_j, 1), _n % _m) END;

CREATE OR REPLACE MACRO _multinomial_high(_s, _n, _m) AS
    CASE _s WHEN 'min' THEN floor(_n / _m) ELSE _n END;

-- A whole number that stands for any real k, or NULL for NaN.
CREATE OR REPLACE MACRO _multinomial_floor(_k) AS CASE
    WHEN _k < -1 THEN -1 WHEN _k < 2e9 THEN floor(_k)::INTEGER WHEN NOT isnan(_k) THEN 2000000000 END;

-- One tail at a whole k. Beyond the rows found, their least or greatest value is the bound.
CREATE OR REPLACE MACRO _multinomial_tail(_upper, _s, _k, _n, _m, _j) AS (
    SELECT CASE
        WHEN min(_mt_k) IS NULL OR _k IS NULL THEN NULL
        WHEN _k < _multinomial_low(_s, _n, _m, _j) THEN _upper::DOUBLE
        WHEN _k >= _multinomial_high(_s, _n, _m) THEN (NOT _upper)::DOUBLE
        WHEN _upper THEN coalesce(min(CASE WHEN _mt_at <= 0 THEN _mt_sf END), max(_mt_sf))
        ELSE coalesce(max(CASE WHEN _mt_at <= 0 THEN _mt_cdf END), min(_mt_cdf)) END
    FROM (
        SELECT _mt_k, _mt_cdf, _mt_sf, _mt_k - _k AS _mt_at
        FROM _multinomial_rows, (SELECT unnest([_k, -1]) AS _mt_wanted)
        WHERE _mt_name = _s AND _mt_j IS NOT DISTINCT FROM _j AND _mt_m = _m AND _mt_n = _n
            AND _mt_slot = _mt_wanted
    )
);

CREATE OR REPLACE MACRO multinomial_cdf(statistic, k, n, m, j := NULL) AS
    _multinomial_tail(false, statistic, _multinomial_floor(k), n, m, j);

CREATE OR REPLACE MACRO multinomial_sf(statistic, k, n, m, j := NULL) AS
    _multinomial_tail(true, statistic, _multinomial_floor(k), n, m, j);

CREATE OR REPLACE MACRO multinomial_pvalue(statistic, k, n, m, j := NULL) AS
    _multinomial_tail(
        statistic <> 'min', statistic,
        _multinomial_floor(CASE statistic WHEN 'min' THEN k::DOUBLE ELSE ceil(k::DOUBLE) - 1 END),
        n, m, j);

-- A difference within the smaller tail. Where the row before is not stored, that tail is the bound.
CREATE OR REPLACE MACRO multinomial_pmf(statistic, k, n, m, j := NULL) AS (
    SELECT CASE
        WHEN min(_mt_k) IS NULL OR _multinomial_floor(k) IS NULL THEN NULL
        WHEN k <> floor(k) OR k < _multinomial_low(statistic, n, m, j)
            OR k > _multinomial_high(statistic, n, m) THEN 0
        WHEN statistic = 'range' AND ((m = 2 AND k % 2 <> n % 2) OR (k = 1 AND n % m = 0)) THEN 0
        WHEN max(_mt_at) < 0 THEN min(_mt_sf)
        WHEN min(_mt_at) >= 0 THEN min(_mt_cdf)
        WHEN max(CASE _mt_at WHEN 0 THEN _mt_cdf END) <= 0.5
            THEN max(CASE _mt_at WHEN 0 THEN _mt_cdf END) - max(CASE _mt_at WHEN -1 THEN _mt_cdf END)
        ELSE max(CASE _mt_at WHEN -1 THEN _mt_sf END) - max(CASE _mt_at WHEN 0 THEN _mt_sf END) END
    FROM (
        SELECT _mt_k, _mt_cdf, _mt_sf, _mt_k - _multinomial_floor(k) AS _mt_at
        FROM _multinomial_rows,
            (SELECT unnest([_multinomial_floor(k), _multinomial_floor(k) - 1, -1]) AS _mt_wanted)
        WHERE _mt_name = statistic AND _mt_j IS NOT DISTINCT FROM j AND _mt_m = m AND _mt_n = n
            AND _mt_slot = _mt_wanted
    )
);

CREATE OR REPLACE MACRO multinomial_quantile(statistic, q, n, m, j := NULL) AS (
    SELECT min(_mt_k)
    FROM _multinomial_levels
    WHERE _mt_name = statistic AND _mt_j IS NOT DISTINCT FROM j AND _mt_m = m AND _mt_n = n
        AND _mt_q = q::DOUBLE
);
