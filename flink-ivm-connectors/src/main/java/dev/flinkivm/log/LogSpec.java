package dev.flinkivm.log;

import dev.flinkivm.IvmException;
import java.io.Serializable;
import java.nio.charset.Charset;
import java.nio.file.Path;
import java.util.List;
import java.util.Map;
import java.util.Properties;
import java.util.TreeMap;
import org.apache.flink.configuration.ReadableConfig;
import org.jspecify.annotations.Nullable;

/**
 * A log and how to read it. Tables that share a reader must agree on all of it.
 *
 * @param name the path or the topics, as the user wrote them
 * @param file the absolute path, or null for Kafka
 * @param gate the token of an {@link EndGate}, or null
 */
record LogSpec(
        String name,
        @Nullable String file,
        List<String> topics,
        Map<String, String> kafka,
        LogOptions.Format format,
        boolean follow,
        char delimiter,
        String charset,
        int maxRecordBytes,
        int maxTransactionRecords,
        @Nullable String badRecords,
        @Nullable String gate)
        implements Serializable {
    static LogSpec of(ReadableConfig options, Map<String, String> raw, ReadableConfig session) {
        String path = options.get(LogOptions.PATH);
        List<String> topics = options.getOptional(LogOptions.TOPIC).orElse(List.of());
        if ((path == null) == topics.isEmpty() || "".equals(path)) {
            throw new IvmException("An update log needs either 'path' or 'topic'.");
        }
        Map<String, String> kafka = new TreeMap<>();
        raw.forEach(
                (key, value) -> {
                    if (key.startsWith(LogOptions.KAFKA_PREFIX)) {
                        kafka.put(key.substring(LogOptions.KAFKA_PREFIX.length()), value);
                    }
                });
        if (path == null && !kafka.containsKey("bootstrap.servers")) {
            throw new IvmException(
                    "An update log on a topic needs 'properties.bootstrap.servers'.");
        }
        String file =
                path == null || path.matches("[a-zA-Z][a-zA-Z0-9+.-]+:/.*")
                        ? path
                        : Path.of(path).toAbsolutePath().normalize().toString();
        String badRecords = null;
        if (options.get(LogOptions.ON_ERROR) == LogOptions.OnError.SKIP) {
            badRecords =
                    options.getOptional(LogOptions.BAD_RECORDS_PATH)
                            .map(chosen -> Path.of(chosen).toAbsolutePath().toString())
                            .orElse(file != null && file.startsWith("/") ? file + ".bad" : null);
            if (badRecords == null) {
                throw new IvmException(
                        "'on-error' = 'skip' needs 'bad-records.path', so that skipped records are"
                                + " not lost.");
            }
        }
        return new LogSpec(
                path != null ? path : String.join(";", topics),
                file,
                topics,
                kafka,
                options.get(LogOptions.FORMAT),
                options.getOptional(LogOptions.FOLLOW).orElse(path == null),
                delimiter(options.get(LogOptions.DELIMITER)),
                charset(options.get(LogOptions.CHARSET)),
                (int) Math.min(1 << 29, options.get(LogOptions.MAX_RECORD_SIZE).getBytes()),
                options.get(LogOptions.MAX_TRANSACTION_RECORDS),
                badRecords,
                session.get(EndGate.TOKEN));
    }

    private static char delimiter(String option) {
        String text = option.equals("\\t") ? "\t" : option;
        if (text.length() != 1 || text.charAt(0) > 127 || "\"\r\n+-#*".contains(text)) {
            throw new IvmException(
                    "'csv.field-delimiter' must be one ASCII character other than a quote, +, -, #"
                            + " or *, and is '"
                            + option
                            + "'.");
        }
        return text.charAt(0);
    }

    private static String charset(String option) {
        try {
            return Charset.forName(option).name();
        } catch (IllegalArgumentException e) {
            throw new IvmException(
                    "'charset' = '" + option + "' is not a charset that Java knows.", e);
        }
    }

    /** Equal for tables of one log. */
    String location() {
        return file != null ? file : kafka.get("bootstrap.servers") + "/" + topics;
    }

    Properties kafkaProperties() {
        Properties properties = new Properties();
        properties.putAll(kafka);
        return properties;
    }

    /** Leaves out the Kafka properties, which may hold credentials. */
    @Override
    public String toString() {
        return name;
    }
}
