-- Format 1 of the warehouse. Never edit this file: a change is a new entry in MIGRATIONS. Times are UTC.

CREATE SCHEMA stored;   -- the rows as written
CREATE SCHEMA history;  -- every version of each table as users see it

CREATE TABLE stored.warehouse (
    format_version INTEGER NOT NULL,
    declared_by VARCHAR,      -- the code that last declared the tables and views
    published_stamp VARCHAR   -- the size and time of published.duckdb; null while it lacks a change
);
INSERT INTO stored.warehouse (format_version) VALUES (1);

CREATE TABLE stored.loads (
    load INTEGER NOT NULL,
    file VARCHAR NOT NULL,
    loaded_at TIMESTAMP NOT NULL,
    rows BIGINT NOT NULL,
    grain VARCHAR,            -- null where the file's own dates cannot tell
    first_date DATE,
    last_date DATE,
    overlap VARCHAR NOT NULL,
    batch INTEGER NOT NULL,   -- shared by files given together
    values_changed BIGINT NOT NULL,
    how_read VARCHAR[] NOT NULL,
    generated BOOLEAN NOT NULL,
    source_digest VARCHAR NOT NULL,   -- of the file's bytes and the sheet
    options_digest VARCHAR NOT NULL,  -- of how they were read
    content_digest VARCHAR NOT NULL,  -- of the rows
    withdrawn_at TIMESTAMP
);

CREATE TABLE stored.raw_sales (
    load INTEGER, date DATE, line VARCHAR, item VARCHAR, location VARCHAR, seasonal_group VARCHAR, quantity DOUBLE
);

CREATE TABLE stored.rejected_rows (load INTEGER, "row" BIGINT, "values" VARCHAR, reason VARCHAR);

-- A note belongs to a load or to a version.
CREATE TABLE stored.notes (load INTEGER, version INTEGER, note VARCHAR NOT NULL);

-- A version is one set of inputs with the tables made from it: the sales on their calendar, or an origin's results.
CREATE TABLE stored.versions (
    version INTEGER NOT NULL,
    kind VARCHAR NOT NULL,    -- 'sales' or 'forecast'
    grain VARCHAR NOT NULL,
    first_period DATE NOT NULL,
    last_period DATE NOT NULL,  -- a forecast's origin
    periods INTEGER NOT NULL,
    loads INTEGER[] NOT NULL,
    sales_version INTEGER,
    sales_digest VARCHAR NOT NULL,
    settings VARCHAR NOT NULL,
    code_version VARCHAR NOT NULL,
    horizon INTEGER,
    release VARCHAR NOT NULL,
    made_at TIMESTAMP NOT NULL,
    published_at TIMESTAMP,   -- when it first became current
    is_current BOOLEAN NOT NULL DEFAULT false,
    is_reported BOOLEAN NOT NULL DEFAULT false,
    pruned_at TIMESTAMP
);

CREATE TABLE stored.materializations (
    version INTEGER NOT NULL, table_name VARCHAR NOT NULL, rows BIGINT NOT NULL, run_id VARCHAR, made_at TIMESTAMP
);

CREATE TABLE stored.checks (
    version INTEGER NOT NULL, name VARCHAR NOT NULL, passed BOOLEAN NOT NULL, blocking BOOLEAN NOT NULL, detail VARCHAR
);

-- A row for each series, with its sales from first_period on. `listed` and `start` count periods from 0.
CREATE TABLE stored.item_sales (
    version INTEGER, grain VARCHAR, line VARCHAR, item VARCHAR, location VARCHAR, seasonal_group VARCHAR,
    listed INTEGER, start INTEGER, first_period DATE, quantity DOUBLE[]
);

CREATE TABLE stored.line_sales (version INTEGER, grain VARCHAR, line VARCHAR, first_period DATE, quantity DOUBLE[]);
