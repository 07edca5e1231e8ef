-- Stands in for Debezium: copies events.json to a topic.
CREATE TABLE sample (event STRING) WITH ('connector' = 'filesystem', 'path' = 'events.json', 'format' = 'raw');
CREATE TABLE shop (event STRING) WITH (
  'connector' = 'kafka', 'topic' = 'ivm-example-shop', 'format' = 'raw', 'sink.partitioner' = 'fixed',
  'properties.bootstrap.servers' = '${KAFKA_BROKERS}');
INSERT INTO shop SELECT * FROM sample;
