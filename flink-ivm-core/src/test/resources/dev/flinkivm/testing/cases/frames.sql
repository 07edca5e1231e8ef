--- log
--: +,v,1,2024-01-30 12:00:00,1.50,a,5
--: +,v,2,2024-01-31 01:00:00,2.00,b,
--: +,v,3,2024-02-29 06:00:00,2.75,a,5
--: +,v,4,2024-03-30 00:00:00,,c,7
--: +,v,5,,4.00,d,1
--: +,v,6,2024-02-01 00:00:00,9.00,e,9
--: -,v,6
CREATE TABLE v (id INT, t TIMESTAMP(6), m DECIMAL(4, 2), s STRING, n INT, PRIMARY KEY (id) NOT ENFORCED)
WITH ('connector' = 'update-log', 'path' = '${DIR}/log');
CREATE FUNCTION cubes AS 'dev.flinkivm.testing.OwnFunctions$Cubes';
CREATE FUNCTION products AS 'dev.flinkivm.testing.OwnFunctions$Products';

-- A month after the 30th at noon ends later than a month after the 31st at one.
SELECT id, SUM(id) OVER (ORDER BY t RANGE BETWEEN CURRENT ROW AND INTERVAL '1' MONTH FOLLOWING) FROM v;
--> 1,6
--> 2,2
--> 3,3
--> 4,4
--> 5,5
SELECT id, COUNT(*) OVER (ORDER BY CAST(t AS DATE) DESC RANGE BETWEEN INTERVAL '29' DAY PRECEDING AND INTERVAL '1' DAY FOLLOWING), COUNT(*) OVER (ORDER BY t RANGE INTERVAL '13' HOUR PRECEDING) FROM v;
--> 1,2,1
--> 2,3,2
--> 3,1,1
--> 4,1,1
--> 5,1,1
SELECT id, SUM(id) OVER (ORDER BY m RANGE BETWEEN 0.755 PRECEDING AND 0.5 FOLLOWING) FROM v;
--> 1,3
--> 2,3
--> 3,5
--> 4,4
--> 5,5

-- A frame without rows is NULL, whatever the column's type.
SELECT id, SUM(id) OVER w, MIN(id) OVER w, LAST_VALUE(id) RESPECT NULLS OVER w FROM v WINDOW w AS (ORDER BY id ROWS BETWEEN 3 FOLLOWING AND 4 FOLLOWING);
--> 1,9,4,5
--> 2,5,5,5
--> 3,NULL,NULL,NULL
--> 4,NULL,NULL,NULL
--> 5,NULL,NULL,NULL

-- FIRST_VALUE and LAST_VALUE skip NULLs, as in Flink, unless they are told not to.
SELECT id, LAST_VALUE(n) OVER w, LAST_VALUE(n) IGNORE NULLS OVER w, LAST_VALUE(n) RESPECT NULLS OVER w FROM v WHERE id < 3 WINDOW w AS (ORDER BY id);
--> 1,5,5,5
--> 2,5,5,NULL
SELECT id, LISTAGG(s, '') OVER w, CARDINALITY(ARRAY_AGG(DISTINCT s) OVER w), COUNT(DISTINCT s) OVER w, cubes(n) OVER w FROM v WINDOW w AS (ORDER BY id ROWS 2 PRECEDING);
--> 1,a,1,1,125
--> 2,ab,2,2,125
--> 3,aba,2,2,250
--> 4,bac,3,3,468
--> 5,acd,3,3,469

SELECT id, products(id, n) OVER (ORDER BY id ROWS 1 PRECEDING) FROM v WHERE id < 4;
--> 1,6
--> 2,8
--> 3,20
SELECT id, APPROX_COUNT_DISTINCT(s) OVER (ORDER BY id) FROM v WHERE id < 4;
--> 1,1
--> 2,2
--> 3,2

-- A window that builds on another keeps its frame.
SELECT id, SUM(id) OVER (w ROWS 1 PRECEDING), MAX(id) OVER u FROM v WHERE id < 4 WINDOW w AS (ORDER BY id), u AS (w ROWS BETWEEN 1 FOLLOWING AND 1 FOLLOWING);
--> 1,1,2
--> 2,3,3
--> 3,5,NULL

-- All calls tell ties apart alike.
SELECT COUNT(*) FROM (SELECT id, LAG(id) OVER w AS before_it, ROW_NUMBER() OVER w AS place, FIRST_VALUE(id) OVER (w ROWS 1 PRECEDING) AS head FROM v WINDOW w AS (ORDER BY n)) WHERE head = CASE WHEN place = 1 THEN id ELSE before_it END;
--> 5
SELECT id, LAG(id) OVER (ORDER BY ARRAY[n, id] DESC), RANK() OVER (ORDER BY ROW(s, n)) FROM v;
--> 4,NULL,4
--> 3,4,1
--> 1,3,1
--> 5,1,5
--> 2,5,3

-- A bound holds for the sum as it is rounded: 0.1 + 0.2 is above 0.3, and 1 + 1e-20 is 1.
SELECT id FROM (SELECT id, SUM(id / 1e1) OVER (ORDER BY id) AS total FROM v) WHERE total <= 0.3e0;
--> 1
SELECT id FROM (SELECT id, SUM(CASE id WHEN 1 THEN 1e0 WHEN 4 THEN 1e0 / (id - 4) ELSE 1e-20 END) OVER (ORDER BY id) AS total FROM v) WHERE total > 1;
--> 4
--> 5
SELECT id, total FROM (SELECT id, SUM(m) OVER (ORDER BY id DESC) AS total FROM v) WHERE total BETWEEN 4.001 AND 8.75;
--> 3,6.75
--> 2,8.75
