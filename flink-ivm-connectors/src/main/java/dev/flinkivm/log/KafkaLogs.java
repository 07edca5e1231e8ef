package dev.flinkivm.log;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.nio.charset.Charset;
import java.util.Arrays;
import java.util.Objects;
import java.util.Properties;
import org.apache.flink.api.common.typeinfo.TypeInformation;
import org.apache.flink.api.connector.sink2.Sink;
import org.apache.flink.api.connector.source.Source;
import org.apache.flink.connector.base.DeliveryGuarantee;
import org.apache.flink.connector.kafka.sink.KafkaRecordSerializationSchema;
import org.apache.flink.connector.kafka.sink.KafkaSink;
import org.apache.flink.connector.kafka.source.KafkaSource;
import org.apache.flink.connector.kafka.source.KafkaSourceBuilder;
import org.apache.flink.connector.kafka.source.enumerator.initializer.OffsetsInitializer;
import org.apache.flink.connector.kafka.source.reader.deserializer.KafkaRecordDeserializationSchema;
import org.apache.flink.util.Collector;
import org.apache.kafka.clients.consumer.ConsumerRecord;
import org.apache.kafka.clients.producer.ProducerRecord;

/** Logs on Kafka topics, through Flink's connector. */
final class KafkaLogs {
    /** The broker's default limit is 15 minutes, and Flink's own default is above it. */
    private static final String TRANSACTION_TIMEOUT_MILLIS = "900000";

    /** Kafka's default of 5 ms would be added to the delay of a view's changes. */
    private static final String LINGER_MILLIS = "1";

    private KafkaLogs() {}

    static Source<Chunk, ?, ?> source(LogSpec spec) {
        Properties properties = spec.kafkaProperties();
        properties.putIfAbsent("isolation.level", "read_committed");
        KafkaSourceBuilder<Chunk> builder =
                KafkaSource.<Chunk>builder()
                        .setProperties(properties)
                        .setTopics(spec.topics())
                        .setStartingOffsets(OffsetsInitializer.earliest())
                        .setDeserializer(new Messages(spec.charset()));
        return (spec.follow() ? builder : builder.setBounded(OffsetsInitializer.latest())).build();
    }

    /** Writes to partition 0 alone, which keeps the order. */
    static Sink<byte[]> sink(
            LogSpec spec, DeliveryGuarantee guarantee, String transactionalIdPrefix) {
        Properties properties = spec.kafkaProperties();
        properties.putIfAbsent("transaction.timeout.ms", TRANSACTION_TIMEOUT_MILLIS);
        properties.putIfAbsent("linger.ms", LINGER_MILLIS);
        String topic = spec.topics().get(0);
        return KafkaSink.<byte[]>builder()
                .setKafkaProducerConfig(properties)
                .setDeliveryGuarantee(guarantee)
                .setTransactionalIdPrefix(transactionalIdPrefix)
                .setRecordSerializer(
                        (KafkaRecordSerializationSchema<byte[]>)
                                (lines, context, timestamp) ->
                                        new ProducerRecord<>(
                                                topic,
                                                0,
                                                null,
                                                Arrays.copyOf(lines, lines.length - 1)))
                .build();
    }

    private record Messages(String charset) implements KafkaRecordDeserializationSchema<Chunk> {
        @Override
        public void deserialize(ConsumerRecord<byte[], byte[]> message, Collector<Chunk> out) {
            // A tombstone follows the delete that it stands for.
            if (message.value() != null) {
                byte[] value =
                        charset.equals(UTF_8.name())
                                ? message.value()
                                : new String(message.value(), Charset.forName(charset))
                                        .getBytes(UTF_8);
                out.collect(
                        new Chunk(
                                message.topic() + "-" + message.partition(),
                                message.offset(),
                                Objects.requireNonNullElse(message.key(), Chunk.NONE),
                                value,
                                false));
            }
        }

        @Override
        public TypeInformation<Chunk> getProducedType() {
            return Chunk.TYPE;
        }
    }
}
