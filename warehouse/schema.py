"""The warehouse's tables, as a list of migrations. A released migration is never edited.

No table has a primary key, which would make loading several times slower, and no row of data
or record is ever changed or lost. Every data row carries the load that brought it. Times are UTC.
"""

_FIRST = """
CREATE TABLE schema_versions (version INTEGER, applied_at TIMESTAMP);

CREATE TABLE loads (
    load_id INTEGER, precedence INTEGER, path VARCHAR, sha256 VARCHAR, rule VARCHAR,
    loaded_at TIMESTAMP, row_count BIGINT, skipped BIGINT);
CREATE TABLE withdrawals (load_id INTEGER, withdrawn_at TIMESTAMP, person VARCHAR, reason VARCHAR);
CREATE TABLE rejections (path VARCHAR, message VARCHAR, rejected_at TIMESTAMP);
CREATE TABLE notes (load_id INTEGER, code VARCHAR, message VARCHAR, owner VARCHAR, date DATE);
CREATE TABLE extents (
    load_id INTEGER, kind VARCHAR, owner VARCHAR, first_date DATE, last_date DATE,
    row_count BIGINT, digest UBIGINT);

CREATE TABLE navs (
    load_id INTEGER, date DATE, fund VARCHAR, nav DOUBLE, distribution DOUBLE, split DOUBLE);
CREATE TABLE fund_returns (load_id INTEGER, date DATE, fund VARCHAR, "return" DOUBLE);
CREATE TABLE holdings (
    load_id INTEGER, date DATE, fund VARCHAR, security VARCHAR, weight DOUBLE, market_value DOUBLE);
CREATE TABLE index_weights (
    load_id INTEGER, date DATE, "index" VARCHAR, security VARCHAR, weight DOUBLE);
CREATE TABLE index_levels (load_id INTEGER, date DATE, "index" VARCHAR, level DOUBLE);
CREATE TABLE prices (
    load_id INTEGER, date DATE, security VARCHAR, price DOUBLE, dividend DOUBLE, split DOUBLE);
CREATE TABLE security_returns (load_id INTEGER, date DATE, security VARCHAR, "return" DOUBLE);
CREATE TABLE securities (
    load_id INTEGER, date DATE, security VARCHAR, attribute VARCHAR, value VARCHAR);
CREATE TABLE mentions (load_id INTEGER, security VARCHAR, attribute VARCHAR, value VARCHAR);
CREATE TABLE rates (load_id INTEGER, date DATE, series VARCHAR, rate DOUBLE);
CREATE TABLE fx (load_id INTEGER, date DATE, base VARCHAR, quote VARCHAR, rate DOUBLE);
CREATE TABLE segments (
    load_id INTEGER, date DATE, fund VARCHAR, segment VARCHAR, portfolio_weight DOUBLE,
    portfolio_return DOUBLE, benchmark_weight DOUBLE, benchmark_return DOUBLE);

CREATE TABLE results (
    fund VARCHAR, as_of DATE, fingerprint VARCHAR, sha256 VARCHAR, summary VARCHAR,
    recorded_at TIMESTAMP);
CREATE TABLE reviews (
    fund VARCHAR, person VARCHAR, decision VARCHAR, note VARCHAR, screens VARCHAR[],
    reviewed_at TIMESTAMP);
CREATE TABLE editions (
    message_id VARCHAR, fund VARCHAR, as_of DATE, correction INTEGER, cadence VARCHAR,
    subject VARCHAR, text VARCHAR, html VARCHAR, path VARCHAR, sha256 VARCHAR, loads INTEGER[],
    settings VARCHAR, version VARCHAR, summary VARCHAR, issued_at TIMESTAMP);
CREATE TABLE shown (message_id VARCHAR, dates DATE[], growth DOUBLE[]);
CREATE TABLE deliveries (
    message_id VARCHAR, recipient VARCHAR, outcome VARCHAR, detail VARCHAR, recorded_at TIMESTAMP);
CREATE TABLE notices (key VARCHAR, state VARCHAR, message_id VARCHAR, told_at TIMESTAMP);
"""

_SECOND = """
ALTER TABLE navs ADD COLUMN currency VARCHAR;
ALTER TABLE fund_returns ADD COLUMN currency VARCHAR;
ALTER TABLE index_levels ADD COLUMN currency VARCHAR;
ALTER TABLE prices ADD COLUMN currency VARCHAR;
CREATE TABLE index_returns (
    load_id INTEGER, date DATE, "index" VARCHAR, "return" DOUBLE, currency VARCHAR);
CREATE TABLE distributions (
    load_id INTEGER, date DATE, fund VARCHAR, distribution DOUBLE, split DOUBLE, currency VARCHAR);
CREATE TABLE dividends (
    load_id INTEGER, date DATE, security VARCHAR, dividend DOUBLE, split DOUBLE, currency VARCHAR);
CREATE TABLE funds (load_id INTEGER, date DATE, fund VARCHAR, attribute VARCHAR, value VARCHAR);
CREATE TABLE bonds (
    load_id INTEGER, date DATE, security VARCHAR, attribute VARCHAR, value VARCHAR);
CREATE TABLE curves (load_id INTEGER, date DATE, curve VARCHAR, years DOUBLE, rate DOUBLE);
CREATE TABLE segment_weights (
    load_id INTEGER, date DATE, fund VARCHAR, segment VARCHAR, portfolio_weight DOUBLE,
    benchmark_weight DOUBLE);
CREATE TABLE index_segment_weights (
    load_id INTEGER, date DATE, "index" VARCHAR, segment VARCHAR, benchmark_weight DOUBLE);
CREATE TABLE valuations (
    load_id INTEGER, date DATE, owner VARCHAR, security VARCHAR, price DOUBLE, currency VARCHAR,
    in_base BOOLEAN, quantity DOUBLE, accrued DOUBLE, yield_pct DOUBLE, duration DOUBLE,
    fair_value_level DOUBLE, exposure DOUBLE);

CREATE TABLE adjustments (
    load_id INTEGER, kind VARCHAR, owner VARCHAR, opening DOUBLE, closing DOUBLE, split DOUBLE,
    has_payouts BOOLEAN);
CREATE TABLE packed_runs (first_load INTEGER, last_load INTEGER, row_count BIGINT);
CREATE TABLE readings (load_id INTEGER, reader INTEGER);

CREATE TABLE refusals (
    path VARCHAR, sha256 VARCHAR, message VARCHAR, copy VARCHAR, owners VARCHAR[], first_date DATE,
    middle_date DATE, last_date DATE, after_load INTEGER, refused_at TIMESTAMP,
    set_aside VARCHAR);
CREATE TABLE settlements (
    path VARCHAR, sha256 VARCHAR, set_aside VARCHAR, person VARCHAR, note VARCHAR,
    settled_at TIMESTAMP);
INSERT INTO refusals
SELECT path, '', arg_max(message, rejected_at), NULL, [], NULL, NULL, NULL, 0, max(rejected_at), ''
FROM rejections GROUP BY path HAVING max(rejected_at) > coalesce(
    (SELECT max(loaded_at) FROM loads WHERE loads.path = rejections.path), '-infinity');

ALTER TABLE reviews ADD COLUMN private BOOLEAN DEFAULT false;
ALTER TABLE shown ADD COLUMN benchmark DOUBLE[];
CREATE TABLE waiting (editions VARCHAR, recorded_at TIMESTAMP);
CREATE TABLE decisions (
    kind VARCHAR, fund VARCHAR, key VARCHAR, person VARCHAR, note VARCHAR, decided_at TIMESTAMP);
"""

_THIRD = """
CREATE TABLE layouts (load_id INTEGER, columns VARCHAR[], units VARCHAR[]);
"""

MIGRATIONS: list[str] = [_FIRST, _SECOND, _THIRD]
"""A warehouse at version n has had the first n of these applied."""
