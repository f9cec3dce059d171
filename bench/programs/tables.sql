-- Builds, indexes, groups and rewrites a table in memory.
CREATE TABLE items(id INTEGER PRIMARY KEY, bucket INTEGER, name TEXT);
WITH RECURSIVE numbers(n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM numbers WHERE n < 300000)
INSERT INTO items SELECT n, n * 7919 % 5003, printf('%x-%s', n * 2654435761, hex(zeroblob(n % 40)))
FROM numbers;
CREATE INDEX by_name ON items(name);
SELECT count(*), sum(length(names))
FROM (SELECT group_concat(upper(name) || id) AS names FROM items GROUP BY bucket);
UPDATE items SET name = replace(name, '00', 'abc') WHERE id % 3 = 0;
DELETE FROM items WHERE id % 5 = 0;
SELECT count(DISTINCT substr(name, 1, 6)), max(name) FROM items;
