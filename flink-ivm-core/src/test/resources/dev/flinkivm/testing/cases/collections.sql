--- log
--: +,s,1,r,3,Cid,5
--: +,s,2,r,1,Ann,
--: +,s,3,r,2,Bo,5
--: +,s,4,q,1,Di,1
--: +,s,5,q,2,Ed,2
--: +,s,4,q,3,Di,1
--: +,s,6,p,1,Gone,1
--: -,s,6
--: +,lines,p
--: +,lines,q
CREATE TABLE s (id INT, line STRING, seq INT NOT NULL, name STRING NOT NULL, n INT, PRIMARY KEY (id) NOT ENFORCED)
WITH ('connector' = 'update-log', 'path' = '${DIR}/log');
CREATE TABLE lines (line STRING) WITH ('connector' = 'update-log', 'path' = '${DIR}/log');
CREATE FUNCTION squares AS 'dev.flinkivm.testing.Functions$Squares';

SELECT line, ARRAY_AGG(name ORDER BY seq), ARRAY_AGG(n ORDER BY seq DESC), JSON_ARRAYAGG(name ORDER BY n DESC, seq) FROM s GROUP BY line;
--> r,["Ann","Bo","Cid"],[5,5,null],["Bo","Cid","Ann"]
--> q,["Ed","Di"],[1,2],["Ed","Di"]
SELECT ARRAY_AGG(DISTINCT n) IGNORE NULLS, LISTAGG(name, '+') FILTER (WHERE n = 5), COUNT(DISTINCT n), COLLECT(n) FILTER (WHERE n > 2) FROM s;
--> [1,2,5],Bo+Cid,3,{"5":2}
SELECT line, ARRAY_AGG(name ORDER BY seq) FROM s WHERE seq < 3 GROUP BY ROLLUP (line) HAVING line IS NULL OR line = 'q';
--> q,["Ed"]
--> NULL,["Ann","Bo","Ed"]

-- Lists without an order go in step.
SELECT ARRAY_AGG(seq), LISTAGG(name) FROM s WHERE line = 'q';
--> [2,3],Ed,Di

-- Over no rows.
SELECT COUNT(*), LISTAGG(name), ARRAY_AGG(seq), COLLECT(seq), JSON_ARRAYAGG(seq), JSON_OBJECTAGG(name VALUE n) FROM s WHERE id < 0;
--> 0,NULL,NULL,{},[],{}
SELECT COUNT(names) FROM (SELECT LISTAGG(name) AS names FROM s WHERE id < 0);
--> 0
SELECT line, c, names FROM lines l, LATERAL (SELECT COUNT(*) AS c, LISTAGG(name) AS names FROM s WHERE s.line = l.line);
--> p,0,NULL
--> q,2,Di,Ed
SELECT line, (SELECT JSON_ARRAYAGG(seq ORDER BY seq) FROM s WHERE s.line >= l.line AND s.line < 'r' AND s.line = l.line) FROM lines l;
--> p,[]
--> q,[2,3]

-- JSON constructors nest.
SELECT l.line, JSON_ARRAYAGG(JSON_OBJECT('n' VALUE n) ORDER BY seq) FROM lines l LEFT JOIN s ON s.line = l.line GROUP BY l.line;
--> p,[{"n":null}]
--> q,[{"n":2},{"n":1}]
SELECT JSON_OBJECTAGG(name VALUE JSON_ARRAY(seq)), squares(n) FROM s JOIN lines l ON s.line = l.line GROUP BY l.line;
--> {"Di":[3],"Ed":[2]},5
SELECT JSON_OBJECTAGG(name VALUE name), JSON_OBJECTAGG(name VALUE n), JSON_OBJECTAGG(name VALUE n ABSENT ON NULL),
  JSON_ARRAYAGG(n NULL ON NULL) FROM s WHERE line = 'r' AND seq < 3;
--> {"Ann":"Ann","Bo":"Bo"},{"Ann":null,"Bo":5},{"Bo":5},[null,5]
SELECT JSON_OBJECTAGG(line VALUE seq) FROM s;
--! JSON_OBJECTAGG has 2 rows with the key 'r'
SELECT line, ARRAY_AGG(name ORDER BY seq), FIRST_VALUE(n) FROM s GROUP BY line;
--! ignores the ORDER BY of its ARRAY_AGG
