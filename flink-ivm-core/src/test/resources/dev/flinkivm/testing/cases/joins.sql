--- log
--: +,a,1,11
--: +,a,2,12
--: +,b,2,22
--: +,b,3,23
--: +,c,3,33
--: +,c,4,34
--: +,c,1,31
--- d.csv
--: 11,0
CREATE TABLE a (id INT, x INT) WITH ('connector' = 'update-log', 'path' = '${DIR}/log');
CREATE TABLE b (id BIGINT, y INT) WITH ('connector' = 'update-log', 'path' = '${DIR}/log');
CREATE TABLE c (id INT, z INT) WITH ('connector' = 'update-log', 'path' = '${DIR}/log');
CREATE TABLE d (x INT, w INT) WITH ('connector' = 'filesystem', 'format' = 'csv', 'path' = '${DIR}/d.csv');

-- A stage may read nothing but constants.
SELECT a.x FROM a JOIN (SELECT 1 AS id UNION SELECT 7) v ON a.id = v.id JOIN d ON d.x = a.x;
--> 11
SELECT a.id, n FROM a JOIN (SELECT COUNT(*) AS n FROM (VALUES (1), (2)) AS v (k)) ON a.id = n LEFT JOIN d ON d.x = a.x;
--> 2,2

-- A LIMIT in a subquery is for each outer row.
SELECT id FROM a WHERE EXISTS (SELECT 1 FROM c WHERE c.z > a.x + 10 LIMIT 1);
--> 1
--> 2
SELECT id FROM c WHERE NOT EXISTS (SELECT 1 FROM a WHERE a.id < c.id LIMIT 1 OFFSET 1);
--> 1
SELECT id, (SELECT y FROM b WHERE b.id = c.id LIMIT 1) FROM c;
--> 1,NULL
--> 3,23
--> 4,NULL
SELECT a.id, COUNT(*) FROM a, LATERAL (SELECT z FROM c WHERE c.id >= a.id LIMIT 2) GROUP BY a.id;
--> 1,2
--> 2,2

-- From here on, Flink 2.
-- A column of USING has the first value of its tables.
SELECT id, x, y, z FROM a FULL JOIN b USING (id) FULL JOIN c USING (id);
--> 1,11,NULL,31
--> 2,12,22,NULL
--> 3,NULL,23,33
--> 4,NULL,NULL,34
SELECT * FROM a NATURAL FULL JOIN b NATURAL FULL JOIN c;
--> 1,11,NULL,31
--> 2,12,22,NULL
--> 3,NULL,23,33
--> 4,NULL,NULL,34
SELECT * FROM a RIGHT JOIN b USING (id) JOIN c USING (id);
--> 3,NULL,23,33
SELECT id, COALESCE(a.id, b.id) AS early FROM a LEFT JOIN b USING (id) RIGHT JOIN c USING (id);
--> 1,1
--> 3,NULL
--> 4,NULL
SELECT id + 1, COUNT(z) FROM a FULL JOIN b USING (id) FULL JOIN c USING (id) GROUP BY id;
--> 2,1
--> 3,0
--> 4,1
--> 5,1
CREATE VIEW side_by_side AS SELECT id, x, y, z FROM a FULL JOIN b USING (id) FULL JOIN c USING (id);
SELECT id FROM side_by_side WHERE z > 31;
--> 3
--> 4
