package dev.flinkivm.testing;

import static java.util.stream.Collectors.joining;

import java.io.OutputStream;
import java.io.PrintStream;
import java.io.StringReader;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Map;
import java.util.Properties;
import java.util.TreeMap;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import kafka.server.KafkaConfig;
import kafka.server.KafkaRaftServer;
import org.apache.kafka.clients.admin.Admin;
import org.apache.kafka.clients.admin.NewTopic;
import org.apache.kafka.clients.admin.OffsetSpec;
import org.apache.kafka.clients.admin.RecordsToDelete;
import org.apache.kafka.clients.consumer.ConsumerRecord;
import org.apache.kafka.clients.consumer.KafkaConsumer;
import org.apache.kafka.clients.producer.KafkaProducer;
import org.apache.kafka.clients.producer.ProducerRecord;
import org.apache.kafka.common.TopicPartition;
import org.apache.kafka.common.Uuid;
import org.apache.kafka.common.serialization.StringDeserializer;
import org.apache.kafka.common.serialization.StringSerializer;
import org.apache.kafka.common.utils.Time;
import org.apache.kafka.metadata.storage.Formatter;

/** A real Kafka broker in KRaft mode, on loopback. */
public final class Broker implements AutoCloseable {
    /** The password of the user {@code ivm} on the secured listener. */
    public static final String PASSWORD = "it's-a-test-secret";

    private final String address;
    private final String securedAddress;
    private final KafkaRaftServer server;
    private final KafkaProducer<String, String> producer;

    public Broker(Path folder) throws Exception {
        int controller = Ports.free();
        securedAddress = "127.0.0.1:" + Ports.free();
        address = "127.0.0.1:" + Ports.free();
        Properties properties = new Properties();
        properties.load(
                new StringReader(
                        """
                        process.roles=broker,controller
                        node.id=1
                        controller.quorum.voters=1@127.0.0.1:%1$d
                        controller.listener.names=CONTROLLER
                        listeners=PLAINTEXT://%2$s,SASL_PLAINTEXT://%4$s,CONTROLLER://127.0.0.1:%1$d
                        listener.security.protocol.map=PLAINTEXT:PLAINTEXT,SASL_PLAINTEXT:SASL_PLAINTEXT,CONTROLLER:PLAINTEXT
                        sasl.enabled.mechanisms=PLAIN
                        listener.name.sasl_plaintext.plain.sasl.jaas.config=org.apache.kafka.common.security.plain.PlainLoginModule required user_ivm="%5$s";
                        log.dirs=%3$s
                        offsets.topic.replication.factor=1
                        offsets.topic.num.partitions=1
                        transaction.state.log.replication.factor=1
                        transaction.state.log.min.isr=1
                        transaction.state.log.num.partitions=1
                        log.cleaner.dedupe.buffer.size=2097152
                        log.cleaner.backoff.ms=200
                        group.initial.rebalance.delay.ms=0
                        """
                                .formatted(controller, address, folder, securedAddress, PASSWORD)));
        new Formatter()
                .setPrintStream(new PrintStream(OutputStream.nullOutputStream()))
                .setNodeId(1)
                .setClusterId(Uuid.randomUuid().toString())
                .setControllerListenerName("CONTROLLER")
                .addDirectory(folder.toString())
                .setMetadataLogDirectory(folder.toString())
                .run();
        server = new KafkaRaftServer(KafkaConfig.fromProps(properties, false), Time.SYSTEM);
        server.startup();
        producer =
                new KafkaProducer<>(
                        Map.of("bootstrap.servers", address, "linger.ms", "1"),
                        new StringSerializer(),
                        new StringSerializer());
    }

    public String address() {
        return address;
    }

    public String securedAddress() {
        return securedAddress;
    }

    public void create(String topic, int partitions) throws Exception {
        try (Admin admin = Admin.create(Map.of("bootstrap.servers", address))) {
            admin.createTopics(List.of(new NewTopic(topic, partitions, (short) 1))).all().get();
            // A producer that comes before a partition's leader may never get its first batch in.
            Map<TopicPartition, OffsetSpec> ends =
                    IntStream.range(0, partitions)
                            .boxed()
                            .collect(
                                    Collectors.toMap(
                                            number -> new TopicPartition(topic, number),
                                            number -> OffsetSpec.latest()));
            Cluster.await(
                    "the leaders",
                    () ->
                            admin.listOffsets(ends)
                                    .all()
                                    .toCompletionStage()
                                    .handle((offsets, failure) -> failure == null)
                                    .toCompletableFuture()
                                    .get());
        }
    }

    public void send(String topic, String key, String value) {
        producer.send(new ProducerRecord<>(topic, key, value));
    }

    public void send(ProducerRecord<String, String> record) {
        producer.send(record);
    }

    public void send(String topic, int partition, String key, String value) {
        send(new ProducerRecord<>(topic, partition, key, value));
    }

    /** Removes the messages before an offset, as retention does. */
    public void deleteBefore(String topic, int partition, long offset) throws Exception {
        flush();
        try (Admin admin = Admin.create(Map.of("bootstrap.servers", address))) {
            admin.deleteRecords(
                            Map.of(
                                    new TopicPartition(topic, partition),
                                    RecordsToDelete.beforeOffset(offset)))
                    .all()
                    .get();
        }
    }

    /** The DDL of a table on topics, with further options as SQL. */
    public String table(String definition, String connector, String topics, String... options) {
        return "CREATE TABLE "
                + definition
                + " WITH ('connector' = '"
                + connector
                + "', 'topic' = '"
                + topics
                + "', 'properties.bootstrap.servers' = '"
                + address
                + "'"
                + Arrays.stream(options).map(option -> ", " + option).collect(joining())
                + ");\n";
    }

    public void flush() {
        producer.flush();
    }

    /** A consumer of a whole topic, which sees only what is committed. */
    public KafkaConsumer<String, String> consumer(String topic) {
        KafkaConsumer<String, String> consumer =
                new KafkaConsumer<>(
                        Map.of(
                                "bootstrap.servers",
                                address,
                                "isolation.level",
                                "read_committed",
                                "auto.offset.reset",
                                "earliest",
                                "fetch.max.wait.ms",
                                "50"),
                        new StringDeserializer(),
                        new StringDeserializer());
        consumer.assign(
                consumer.partitionsFor(topic).stream()
                        .map(partition -> new TopicPartition(topic, partition.partition()))
                        .toList());
        return consumer;
    }

    /** All that is committed in a topic. */
    public List<ConsumerRecord<String, String>> read(String topic) {
        try (KafkaConsumer<String, String> consumer = consumer(topic)) {
            Map<TopicPartition, Long> ends = consumer.endOffsets(consumer.assignment());
            List<ConsumerRecord<String, String>> records = new ArrayList<>();
            while (ends.entrySet().stream()
                    .anyMatch(end -> consumer.position(end.getKey()) < end.getValue())) {
                consumer.poll(Duration.ofMillis(50)).forEach(records::add);
            }
            return records;
        }
    }

    /** The last value of each key that has one. */
    public List<String> latest(String topic) {
        Map<String, String> rows = new TreeMap<>();
        read(topic).forEach(record -> rows.compute(record.key(), (key, old) -> record.value()));
        return List.copyOf(rows.values());
    }

    /** The sum of a consumer group's offsets. */
    public long committed(String group) throws Exception {
        try (Admin admin = Admin.create(Map.of("bootstrap.servers", address))) {
            return admin
                    .listConsumerGroupOffsets(group)
                    .partitionsToOffsetAndMetadata()
                    .get()
                    .values()
                    .stream()
                    .mapToLong(offset -> offset.offset())
                    .sum();
        }
    }

    @Override
    public void close() {
        producer.close();
        server.shutdown();
        server.awaitShutdown();
    }
}
