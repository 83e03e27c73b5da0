-- The records under their plain names. These are declared afresh by each release.

ALTER TABLE stored.loads ADD COLUMN IF NOT EXISTS author VARCHAR;  -- a release that lacks it leaves it null
CREATE OR REPLACE VIEW loads AS
SELECT load, file, loaded_at, rows, grain, first_date, last_date, overlap, values_changed, how_read, withdrawn_at, author
FROM stored.loads;

CREATE OR REPLACE VIEW planner_loads AS SELECT * EXCLUDE (content_digest) FROM stored.planner_loads;

CREATE TABLE IF NOT EXISTS stored.decisions (
    id VARCHAR NOT NULL, made_at TIMESTAMP NOT NULL, author VARCHAR, kind VARCHAR NOT NULL, content VARCHAR NOT NULL,
    outcome VARCHAR NOT NULL, reason VARCHAR
);
CREATE OR REPLACE VIEW decisions AS FROM stored.decisions;

CREATE OR REPLACE VIEW raw_sales AS
SELECT * EXCLUDE ("time") FROM stored.raw_sales WHERE load IN (SELECT load FROM stored.loads WHERE withdrawn_at IS NULL);

CREATE OR REPLACE VIEW rejected_rows AS
SELECT * FROM stored.rejected_rows WHERE load IN (SELECT load FROM stored.loads WHERE withdrawn_at IS NULL);

CREATE OR REPLACE VIEW sales_calendar AS
SELECT grain, first_period, last_period, periods,
    EXISTS (SELECT 1 FROM stored.loads WHERE generated) AS generated, version, fiscal, period_names
FROM stored.versions WHERE kind = 'sales' AND is_current;

-- Forecasts whose origin is a period of the present sales. Others (another grain, a withdrawn period) are not shown.
CREATE OR REPLACE VIEW history.on_calendar AS
SELECT made.*
FROM stored.versions AS made JOIN main.sales_calendar AS sales USING (grain)
WHERE made.kind = 'forecast'
    AND made.last_period BETWEEN sales.first_period AND sales.last_period
    AND (grain <> 'week' OR (made.last_period - sales.first_period) % 7 = 0)
    AND (grain IN ('day', 'week', 'month') OR made.fiscal IS NOT DISTINCT FROM sales.fiscal);

CREATE OR REPLACE VIEW origins AS
SELECT last_period AS origin, version, grain, horizon, settings, code_version, published_at
FROM history.on_calendar WHERE is_current ORDER BY origin;

CREATE OR REPLACE VIEW history.first_published AS
SELECT min(version) AS version FROM (
    SELECT * FROM stored.versions WHERE kind = 'forecast' AND published_at IS NOT NULL
    QUALIFY published_at = min(published_at) OVER (PARTITION BY grain, last_period)
) GROUP BY grain, last_period;

-- Adjustments follow the first publication, so an origin's plan is judged as it stood when the next sales came.
CREATE OR REPLACE VIEW history.last_planned AS
SELECT made.version FROM stored.versions AS made JOIN stored.versions AS sales ON sales.version = made.sales_version
WHERE made.published_at IS NOT NULL
QUALIFY row_number() OVER (
    PARTITION BY made.grain, made.last_period
    ORDER BY sales.last_period > made.last_period, made.is_current DESC, made.published_at DESC
) = 1;

CREATE OR REPLACE VIEW history.shown AS
SELECT version FROM main.origins UNION ALL SELECT version FROM main.sales_calendar;

CREATE OR REPLACE VIEW versions AS
SELECT version, kind, CASE kind WHEN 'forecast' THEN last_period END AS origin, grain,
    CASE
        WHEN pruned_at IS NOT NULL THEN 'pruned'
        WHEN version IN (SELECT version FROM stored.checks WHERE blocking AND NOT passed) THEN 'failed'
        WHEN version IN (SELECT version FROM history.shown) THEN 'current'
        WHEN published_at IS NOT NULL THEN 'earlier'
        ELSE 'unfinished'
    END AS state,
    made_at, published_at, loads, sales_version, settings, code_version, release,
    (SELECT list_sort(list(DISTINCT run_id)) FROM stored.materializations AS m WHERE m.version = v.version) AS run_ids
FROM stored.versions AS v ORDER BY version;

CREATE OR REPLACE VIEW notes AS
SELECT load, note FROM stored.notes
WHERE load IN (SELECT load FROM stored.loads WHERE withdrawn_at IS NULL)
    OR load IN (SELECT load FROM stored.planner_loads WHERE withdrawn_at IS NULL)
    OR version IN (SELECT version FROM main.sales_calendar)
    OR version = (SELECT arg_max(version, origin) FROM main.origins)
ORDER BY rowid;

CREATE OR REPLACE VIEW checks AS
SELECT origin, name, passed, blocking, detail
FROM stored.checks LEFT JOIN main.origins USING (version)
WHERE version IN (SELECT version FROM history.shown) ORDER BY origin NULLS FIRST, name;

CREATE OR REPLACE VIEW published_forecasts AS
WITH made AS (
    SELECT forecast.version, forecast.published_at, sales.last_period > forecast.last_period AS hindsight
    FROM history.on_calendar AS forecast JOIN stored.versions AS sales ON sales.version = forecast.sales_version
    WHERE forecast.version IN (SELECT version FROM history.first_published)
), sold AS (
    SELECT period, line, item, location, sum(quantity) AS quantity,
        CASE grouping(line, item, location)
            WHEN 0 THEN 'item_location' WHEN 1 THEN 'item' WHEN 3 THEN 'line' ELSE 'total'
        END AS level
    FROM main.item_sales WHERE period > (SELECT min(last_period) FROM history.on_calendar)
    GROUP BY period, ROLLUP (line, item, location)
), planned AS (
    FROM history.demand_plan WHERE version IN (FROM history.last_planned INTERSECT SELECT version FROM history.on_calendar)
)
SELECT f.origin, f.period, f.step, f.level, f.line, f.item, f.location, f.forecast,
    CASE WHEN f.period <= sales_calendar.last_period THEN coalesce(sold.quantity, 0) END AS actual,
    f.forecast - actual AS error, made.hindsight, made.version, made.published_at,
    coalesce(planned.plan, f.forecast) AS plan, coalesce(planned.plan, f.forecast) - actual AS plan_error
FROM history.forecast AS f JOIN made USING (version) CROSS JOIN main.sales_calendar
LEFT JOIN planned ON planned.origin = f.origin AND planned.step = f.step AND planned.line IS NOT DISTINCT FROM f.line
    AND planned.level = f.level AND planned.item IS NOT DISTINCT FROM f.item
    AND planned.location IS NOT DISTINCT FROM f.location
LEFT JOIN sold ON sold.period = f.period AND sold.level = f.level AND sold.line IS NOT DISTINCT FROM f.line
    AND sold.item IS NOT DISTINCT FROM f.item AND sold.location IS NOT DISTINCT FROM f.location;

CREATE OR REPLACE VIEW published_accuracy AS
SELECT origin, level, hindsight, count(DISTINCT period) AS periods, avg(abs(error)) AS mae,
    sqrt(avg(error * error)) AS rmse, avg(error) AS bias, sum(abs(error)) / nullif(sum(abs(actual)), 0) AS wape,
    avg(abs(plan_error)) AS plan_mae, avg(plan_error) AS plan_bias,
    sum(abs(plan_error)) / nullif(sum(abs(actual)), 0) AS plan_wape
FROM main.published_forecasts WHERE actual IS NOT NULL GROUP BY origin, level, hindsight ORDER BY origin, level;

-- An adjustment is judged on the sum that it changed in each line, against the plan without it at the origin where
-- it first changed that period.
CREATE OR REPLACE VIEW adjustment_outcomes AS
WITH changed AS (
    FROM history.plan_changes
    WHERE version IN (FROM history.last_planned INTERSECT SELECT version FROM history.on_calendar)
        AND cause = 'adjustment' AND period <= (SELECT last_period FROM main.sales_calendar)
    QUALIFY origin = min(origin) OVER (PARTITION BY adjustment, period)
)
SELECT c.origin, c.period, c.adjustment, c.line, c.reason, greatest(sum(c.plan - c.change), 0) AS unadjusted,
    sum(c.plan) AS plan, sum(coalesce(sold.quantity, 0)) AS actual
FROM changed AS c LEFT JOIN main.item_sales AS sold ON sold.period = c.period AND sold.line = c.line
    AND sold.item = c.item AND sold.location IS NOT DISTINCT FROM c.location
GROUP BY ALL ORDER BY c.adjustment, c.period, c.line;

CREATE OR REPLACE VIEW adjustment_accuracy AS
SELECT CASE grouping(line, reason) WHEN 1 THEN 'line' WHEN 2 THEN 'reason' ELSE 'all' END AS grouping, line, reason,
    count(*) AS cases, count(*) FILTER (abs(plan - actual) < abs(unadjusted - actual)) AS helped,
    avg(abs(unadjusted - actual)) AS unadjusted_mae, avg(abs(plan - actual)) AS plan_mae,
    1 - plan_mae / nullif(unadjusted_mae, 0) AS gain
FROM main.adjustment_outcomes GROUP BY GROUPING SETS ((line), (reason), ()) HAVING cases > 0 ORDER BY 1, 2, 3;
