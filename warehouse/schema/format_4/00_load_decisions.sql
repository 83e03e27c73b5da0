-- What each load of sales does to those before it, as JSON. It is written once, with the load.
-- The migration goes on to decide the loads that are in force, which SQL cannot do.
CREATE TABLE stored.load_decisions (load INTEGER NOT NULL, decision VARCHAR NOT NULL);
