--- log
--: +,w,1,a,2,10
--: +,w,2,a,4,20
--: +,w,3,a,6,30
--: +,w,4,b,9,40
--: +,w,5,b,1,50
--: -,w,5
--: +,g,a
--: +,g,b
--: +,g,c
--: +,huge,1,2000000000
--: +,huge,2,2000000000
CREATE TABLE w (id INT, g STRING, x DOUBLE NOT NULL, n INT NOT NULL, PRIMARY KEY (id) NOT ENFORCED)
WITH ('connector' = 'update-log', 'path' = '${DIR}/log');
CREATE TABLE g (name STRING) WITH ('connector' = 'update-log', 'path' = '${DIR}/log');
CREATE TABLE huge (id INT, n INT) WITH ('connector' = 'update-log', 'path' = '${DIR}/log');
CREATE FUNCTION squares AS 'dev.flinkivm.testing.Functions$Squares';

-- The sample variance of one row is NULL, also of a NOT NULL column.
CREATE VIEW spreads AS SELECT g, STDDEV_SAMP(x) AS s, VAR_SAMP(n) AS v FROM w GROUP BY g;
SELECT COUNT(s), AVG(s), COUNT(v) FROM spreads;
--> 1,2,1
SELECT g, VARIANCE(x), STDDEV(x) IS NULL FROM w GROUP BY g;
--> a,4,false
--> b,NULL,true
SELECT g, squares(n), VAR_SAMP(x) IS NULL FROM w GROUP BY g;
--> a,1400,false
--> b,1600,true
SELECT COUNT(v) FROM (SELECT VAR_SAMP(x) OVER (PARTITION BY g ORDER BY id) AS v FROM w);
--> 2

-- An aggregate without GROUP BY has its row over no input, whoever runs it.
SELECT COUNT(*), SUM(n) FROM w WHERE n < 0;
--> 0,NULL
SELECT COUNT(*), squares(n), FIRST_VALUE(n) FROM w WHERE n < 0;
--> 0,0,NULL
SELECT LISTAGG('x'), squares(n) FROM w WHERE n < 0;
--> NULL,0
SELECT COUNT(*), squares(n) FROM w;
--> 4,3000
SELECT name, c, s FROM g, LATERAL (SELECT COUNT(*) AS c, squares(n) AS s FROM w WHERE w.g = g.name);
--> a,3,1400
--> b,1,1600
--> c,0,0
SELECT name, (SELECT COUNT(*) + squares(n) FROM w WHERE w.g = g.name AND n < 40) FROM g;
--> a,1403
--> b,0
--> c,0
SELECT name, (SELECT COUNT(*) FROM w WHERE w.g = g.name AND RAND() < 2) FROM g;
--> a,3
--> b,1
--> c,0
SELECT name, (SELECT squares(n) FROM w WHERE w.g < g.name) FROM g;
--> a,0
--> b,1400
--> c,3000
SELECT name, (SELECT FIRST_VALUE(n) FROM w WHERE w.g < g.name) FROM g;
--! no row for an outer row without matches

-- A sum does not wrap.
SELECT SUM(CAST(n AS BIGINT)), AVG(n) FROM huge;
--> 4000000000,2000000000
SELECT SUM(n) FROM huge;
--! is 4000000000, which overflows INT
SELECT SUM(n), LISTAGG('x') FROM huge GROUP BY id > 0;
--! is 4000000000, which overflows INT

SELECT g, RANK() OVER (ORDER BY COUNT(*) FILTER (WHERE n IN (10, 20)) DESC),
  SUM(SUM(CASE WHEN n NOT IN (10, 30) THEN 1 ELSE 0 END)) OVER () FROM w GROUP BY g;
--> a,1,2
--> b,2,2
SELECT COUNT(earlier), COUNT(*) FROM (SELECT LAG(NULLIF(n, 20), 1, 0) OVER (ORDER BY id) AS earlier FROM w);
--> 3,4

-- A sum does not wrap where Flink runs the aggregate either, and an average need not fit its sum.
SELECT SUM(n), FIRST_VALUE(n) FROM huge GROUP BY n;
--! overflows INT
SELECT SUM(CAST(n AS BIGINT) * 4000000000), squares(id) FROM huge GROUP BY n HAVING squares(id) > 0;
--! overflows BIGINT
SELECT SUM(CAST(n AS DECIMAL(38, 0)) * 4000000000000000000 * 10000000000), squares(id) FROM huge GROUP BY n;
--! overflows DECIMAL(38, 0)
SELECT AVG(n), VAR_POP(n), SUM(id), AVG(CAST(id AS BIGINT)), squares(id) FROM huge GROUP BY n HAVING SUM(id) > 1;
--> 2000000000,0,3,1,5
CREATE TABLE beats (n INT, t TIMESTAMP(3), WATERMARK FOR t AS t) WITH ('connector' = 'filesystem', 'format' = 'csv', 'path' = '${DIR}/beats');
--- beats
--: 2000000000,2024-01-01 00:00:01
--: 2000000005,2024-01-01 00:00:02
SELECT SUM(n) OVER (ORDER BY t) FROM beats;
--! overflows INT
SELECT SUM(n), FIRST_VALUE(n), TUMBLE_END(t, INTERVAL '1' MINUTE) FROM beats GROUP BY TUMBLE(t, INTERVAL '1' MINUTE) HAVING SUM(n) <> 0;
--! overflows INT
SELECT SUM(n / 2), FIRST_VALUE(n), MINUTE(TUMBLE_END(t, INTERVAL '1' MINUTE)) FROM beats GROUP BY TUMBLE(t, INTERVAL '1' MINUTE) HAVING SUM(n / 2) > 0;
--> 2000000002,2000000000,1
SELECT SUM(n / 2), LAST_VALUE(n) FROM TABLE(TUMBLE(TABLE beats, DESCRIPTOR(t), INTERVAL '1' MINUTE)) GROUP BY window_start, window_end;
--> 2000000002,2000000005
