--- log
--: +,r,1,1,2,"[""a"",""b""]"
--: +,r,2,1,3,"[""b"",null]"
--: +,r,3,2,,[]
--: +,r,4,9,-13,
--: +,r,5,1,8,"[""c""]"
--: -,r,5
--: +,s,1,10
--: +,s,1,20
--: +,s,2,30
CREATE TABLE r (id INT, k INT, x INT, tags ARRAY<STRING>, PRIMARY KEY (id) NOT ENFORCED) WITH ('connector' = 'update-log', 'path' = '${DIR}/log');
CREATE TABLE s (k INT, y INT) WITH ('connector' = 'update-log', 'path' = '${DIR}/log');
CREATE FUNCTION cubes AS 'dev.flinkivm.testing.OwnFunctions$Cubes';
CREATE FUNCTION products AS 'dev.flinkivm.testing.OwnFunctions$Products';
CREATE FUNCTION upto AS 'dev.flinkivm.testing.OwnFunctions$Upto';

-- A function fails only for the rows that join.
SELECT r.k, cubes(x), products(x, y) FROM r JOIN s ON r.k = s.k GROUP BY r.k;
--> 1,70,160
--> 2,0,31
SELECT cubes(x) FROM r LEFT JOIN s ON r.k = s.k;
--! unlucky

-- Flink runs a ring over one table by its own means.
SELECT k, products(k, y) FROM s GROUP BY k;
--> 1,32
--> 2,62

-- 65,536 copies of a row are doubled, not listed.
CREATE VIEW many AS SELECT a.k FROM s a, s b, s c, s d WHERE a.k = 1 AND b.k = 1 AND c.k = 1 AND d.k = 1;
SELECT cubes(x), products(x) FROM r, many a, many b, many c, many d WHERE r.k = a.k;
--> 2293760,327680

SELECT k, FIRST_VALUE(x) WITHIN GROUP (ORDER BY id DESC), LAST_VALUE(tags[2]) WITHIN GROUP (ORDER BY id), LAST_VALUE(tags[2]) RESPECT NULLS WITHIN GROUP (ORDER BY id), LISTAGG(tags[1], '-') WITHIN GROUP (ORDER BY x DESC) FROM r WHERE k < 9 GROUP BY k;
--> 1,3,b,NULL,b-a
--> 2,NULL,NULL,NULL,NULL
SELECT k, ARRAY_AGG(DISTINCT x ORDER BY x DESC) FILTER (WHERE x > 0) FROM r WHERE k < 9 GROUP BY k;
--> 1,[3,2]
--> 2,NULL
SELECT id, (ARRAY[id])[k] FROM r WHERE id IN (1, 3);
--> 1,1
--> 3,NULL

SELECT tag, SUM(y) FROM r JOIN s ON r.k = s.k CROSS JOIN UNNEST(r.tags) AS u (tag) GROUP BY tag;
--> a,30
--> b,60
--> NULL,30
SELECT id, (SELECT COUNT(tag) FROM UNNEST(r.tags) AS u (tag)) FROM r WHERE NOT EXISTS (SELECT 1 FROM UNNEST(r.tags) AS u (tag) WHERE tag = 'a');
--> 2,1
--> 3,0
--> 4,0
SELECT id, name, n FROM r CROSS JOIN UNNEST(MAP['k', k, 'x', x]) AS u (name, n) WHERE id = 3;
--> 3,k,2
--> 3,x,NULL
SELECT id, p, q FROM r CROSS JOIN UNNEST(ARRAY[ROW(k, 'u'), ROW(x, 'v')]) AS u (p, q) WHERE id = 1;
--> 1,1,u
--> 1,2,v
SELECT id, MAX(n) FROM r LEFT JOIN LATERAL TABLE(upto(x)) AS u (n) ON TRUE GROUP BY id;
--> 1,2
--> 2,3
--> 3,NULL
--> 4,NULL
SELECT id FROM r WHERE EXISTS (SELECT 1 FROM UNNEST(ARRAY[r.x, RAND_INTEGER(3)]) AS u (v) WHERE v > 1);
--! Only Flink could run the non-deterministic function RAND_INTEGER

-- From here on, Flink 2.
SELECT id, tag, place FROM r CROSS JOIN UNNEST(r.tags) WITH ORDINALITY AS u (tag, place) WHERE id = 1;
--> 1,a,1
--> 1,b,2
