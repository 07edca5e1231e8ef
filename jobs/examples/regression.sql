-- In this folder: ivm run regression.sql --emit final
-- Fits umbrellas = intercept + slope * rain over a join, whose rows are never listed.
CREATE TABLE sales (town STRING, umbrellas INT) WITH ('connector' = 'update-log', 'path' = 'sales.log');
CREATE TABLE weather (town STRING, rain INT) WITH ('connector' = 'update-log', 'path' = 'sales.log');
CREATE FUNCTION covariance AS 'dev.flinkivm.examples.Covariance';

CREATE VIEW moments AS
SELECT m[1] AS n, m[2] AS x, m[3] AS xx, m[4] AS y, m[5] AS xy
FROM (SELECT CAST(covariance(ARRAY[w.rain, 0], ARRAY[0, s.umbrellas]) AS ARRAY<DOUBLE>) AS m
      FROM sales s JOIN weather w ON s.town = w.town);

SELECT (y - slope * x) / n AS intercept, slope
FROM (SELECT *, (n * xy - x * y) / (n * xx - x * x) AS slope FROM moments WHERE n * xx > x * x);
