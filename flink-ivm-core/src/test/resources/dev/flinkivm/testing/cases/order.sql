--- log
--: +,r,1,1,2
--: +,r,1,1,2
--: +,r,1,1,2
--: +,r,1,4,2
--: +,r,2,7,1
--: +,r,2,8,1
--: -,r,1,1,2
--: -,r,1,1,2
--: +,p,1,10,5
--: +,p,2,10,5
--: +,p,3,20,
--: +,p,4,30,7
--: +,p,5,25,9
--: -,p,5
--- scores.json
--: {"after": {"id": 1, "g": 1, "n": 50}, "op": "c"}
--: {"after": {"id": 2, "g": 1, "n": 40}, "op": "c"}
--: {"after": {"id": 3, "g": 2, "n": 30}, "op": "c"}
--: {"before": {"id": 1, "g": 1, "n": 50}, "after": {"id": 1, "g": 1, "n": 70}, "op": "u"}
--: {"before": {"id": 1, "g": 1, "n": 50}, "after": {"id": 1, "g": 1, "n": 70}, "op": "u"}
--: {"after": {"id": 4, "g": 2, "n": 10}, "op": "c"}
--: {"before": {"id": 4, "g": 2, "n": 10}, "op": "d"}
--- seen.csv
--: 1,2024-01-01 00:00:01
--: ,2024-01-01 00:00:02
--: 3,2024-01-01 00:00:03
CREATE TABLE r (k INT, x INT, most INT) WITH ('connector' = 'update-log', 'path' = '${DIR}/log');
CREATE TABLE p (id INT, t INT, v INT, PRIMARY KEY (id) NOT ENFORCED) WITH ('connector' = 'update-log', 'path' = '${DIR}/log');
CREATE TABLE scores (id INT, g INT, n INT, came AS PROCTIME(), PRIMARY KEY (id) NOT ENFORCED)
WITH ('connector' = 'filesystem', 'format' = 'debezium-json', 'path' = '${DIR}/scores.json');
CREATE TABLE seen (v INT, ts TIMESTAMP(3), WATERMARK FOR ts AS ts)
WITH ('connector' = 'filesystem', 'format' = 'csv', 'csv.null-literal' = '', 'path' = '${DIR}/seen.csv');

-- A top-N over one table that changes.
SELECT k, x FROM (SELECT *, ROW_NUMBER() OVER (PARTITION BY k ORDER BY x) AS place FROM r) WHERE place = 2;
--> 1,4
--> 2,8
SELECT k, x, place FROM (SELECT *, ROW_NUMBER() OVER (PARTITION BY k ORDER BY x) AS place FROM r) WHERE place <= most;
--> 1,1,1
--> 1,4,2
--> 2,7,1
SELECT x FROM r ORDER BY x LIMIT 2 OFFSET 1;
--> 4
--> 7
SELECT id, n FROM scores ORDER BY n DESC LIMIT 2;
--> 1,70
--> 2,40
SELECT COUNT(DISTINCT id), COUNT(*) FROM (SELECT id FROM scores LIMIT 5);
--> 3,3
SELECT id FROM (SELECT *, ROW_NUMBER() OVER (PARTITION BY g ORDER BY came DESC) AS place FROM scores) WHERE place = 1 AND g = 2;
--> 3

-- Beyond 32 bits.
SELECT x FROM r ORDER BY x LIMIT 9223372036854775807 OFFSET 3;
--> 8
SELECT COUNT(*) FROM (SELECT v FROM seen ORDER BY v LIMIT 4294967297);
--> 3
SELECT COUNT(*) FROM (SELECT v FROM seen LIMIT 2147483648);
--> 3
SELECT COUNT(*) FROM (SELECT v FROM seen ORDER BY v LIMIT 2 OFFSET 4294967296);
--> 0

-- Each row but the first has a predecessor, also among ties.
SELECT t, LAG(v) OVER (ORDER BY t), LEAD(v, 2, -1) OVER (ORDER BY t) FROM p;
--> 10,NULL,NULL
--> 10,5,7
--> 20,5,-1
--> 30,NULL,-1
SELECT id, LAG(v) IGNORE NULLS OVER (ORDER BY id), LEAD(v) IGNORE NULLS OVER (ORDER BY id), LAG(id) OVER (PARTITION BY v ORDER BY id DESC) FROM p;
--> 1,NULL,5,2
--> 2,5,7,NULL
--> 3,5,7,NULL
--> 4,5,NULL,NULL
SELECT id, COUNT(DISTINCT v) OVER (ORDER BY id), LAG(id) OVER (ORDER BY id) FROM p;
--> 1,1,NULL
--> 2,1,1
--> 3,1,2
--> 4,2,3
SELECT v, LAG(v) IGNORE NULLS OVER (ORDER BY ts), LEAD(v) OVER (ORDER BY ts) FROM seen;
--> 1,NULL,NULL
--> NULL,1,3
--> 3,1,NULL
SELECT id, COUNT(DISTINCT v) OVER (ORDER BY id), FIRST_VALUE(v) OVER (ORDER BY id) FROM p;
--> 1,1,5
--> 2,1,5
--> 3,1,5
--> 4,2,5

-- An OVER that nothing reads.
SELECT id FROM (SELECT id, n FROM scores UNION ALL SELECT id, LAG(n) OVER (ORDER BY n, id) FROM scores) WHERE id = 1;
--> 1
--> 1

-- A filter hides the row that has replaced the best one.
SELECT v FROM (SELECT v, ROW_NUMBER() OVER (ORDER BY v DESC NULLS LAST, v + 1) AS n FROM seen) WHERE n = 1 AND v < 3;

-- A subquery that nothing reads.
SELECT v FROM (SELECT v, (SELECT COUNT(*) FROM (SELECT 1 FROM seen b WHERE b.v < a.v LIMIT 2)) FROM seen a) WHERE v = 1;
--> 1
