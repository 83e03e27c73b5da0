-- The largest tables store numbers in place of their keys and methods, since text takes far longer to write.

CREATE TABLE stored.nodes (  -- under the version that wrote the rows
    version INTEGER NOT NULL,
    node INTEGER NOT NULL,
    level VARCHAR NOT NULL,
    line VARCHAR,
    item VARCHAR,
    location VARCHAR
);

CREATE TABLE stored.words (number SMALLINT NOT NULL, word VARCHAR NOT NULL);  -- the names of methods and the like
