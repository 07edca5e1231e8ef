-- Revenue by region, from Debezium's events to a topic keyed by region.
CREATE TABLE customers (id INT PRIMARY KEY NOT ENFORCED, region STRING) WITH (
  'connector' = 'update-log', 'format' = 'debezium-json', 'topic' = 'ivm-example-shop',
  'properties.bootstrap.servers' = '${KAFKA_BROKERS}');
CREATE TABLE orders (id INT PRIMARY KEY NOT ENFORCED, customer INT, amount DECIMAL(12, 2)) WITH (
  'connector' = 'update-log', 'format' = 'debezium-json', 'topic' = 'ivm-example-shop',
  'properties.bootstrap.servers' = '${KAFKA_BROKERS}');
CREATE TABLE revenue (region STRING PRIMARY KEY NOT ENFORCED, orders BIGINT, amount DECIMAL(38, 2)) WITH (
  'connector' = 'upsert-kafka', 'topic' = 'ivm-example-revenue', 'key.format' = 'json', 'value.format' = 'json',
  'value.json.encode.decimal-as-plain-number' = 'true', 'properties.bootstrap.servers' = '${KAFKA_BROKERS}');

CREATE VIEW by_region AS
SELECT c.region, COUNT(*) AS orders, SUM(o.amount) AS amount
FROM customers c JOIN orders o ON o.customer = c.id
WHERE c.region IS NOT NULL
GROUP BY c.region;

INSERT INTO revenue SELECT * FROM by_region;
SELECT * FROM by_region;
