package dev.flinkivm.sql.input;

import dev.flinkivm.runtime.source.Operators;
import dev.flinkivm.runtime.source.Uid;
import dev.flinkivm.sql.region.Deduplicated;
import dev.flinkivm.sql.region.NotRetained;
import dev.flinkivm.util.Hashing;
import java.util.List;
import java.util.Map;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.stream.Collectors;
import org.apache.flink.annotation.Internal;
import org.apache.flink.api.dag.Transformation;
import org.apache.flink.streaming.api.datastream.DataStream;
import org.apache.flink.table.catalog.ExternalCatalogTable;
import org.apache.flink.table.catalog.ResolvedCatalogBaseTable;
import org.apache.flink.table.catalog.ResolvedCatalogTable;
import org.apache.flink.table.planner.plan.schema.TableSourceTable;

/** Says where a table's rows come from or go to, in a way that stays the same between runs. */
@Internal
public final class Origins {
    private static final int DIGITS = 8;

    /**
     * The options by which connectors name a place. Others, such as a password or a broker's
     * address, may change.
     */
    private static final List<String> PLACES = List.of("path", "topic", "topic-pattern");

    /** Where there is none of those. A log has several tables in one place. */
    private static final List<String> TABLES =
            List.of("database-name", "schema-name", "table-name", "index", "collection");

    /** The part of a URL between its host and its parameters. */
    private static final Pattern DATABASE = Pattern.compile("://[^/]*/([^?;]*)");

    private Origins() {}

    /** A digest of the place that a table names, which all tables of a log share. */
    public static String of(ResolvedCatalogBaseTable<?> table) {
        return of(options(table));
    }

    public static Map<String, String> options(ResolvedCatalogBaseTable<?> table) {
        return table.getOrigin() instanceof ExternalCatalogTable ? Map.of() : table.getOptions();
    }

    public static String of(Map<String, String> options) {
        Matcher database = DATABASE.matcher(options.getOrDefault("url", ""));
        List<String> keys = PLACES.stream().anyMatch(options::containsKey) ? PLACES : TABLES;
        return Hashing.digest(
                options.get("connector")
                        + keys.stream().map(options::get).toList()
                        + (database.find() ? database.group(1) : ""),
                DIGITS);
    }

    /**
     * The same for a table that is read. One that is made of a stream is known by its nearest uid,
     * or else by its sources' names.
     */
    static String of(TableSourceTable table) {
        return place(table)
                + (table.tableSource() instanceof Deduplicated first ? "-" + first.digest() : "");
    }

    private static String place(TableSourceTable table) {
        ResolvedCatalogTable resolved = table.contextResolvedTable().getResolvedTable();
        if (!(resolved.getOrigin() instanceof ExternalCatalogTable)) {
            return of(resolved);
        }
        Transformation<?> stream = stream(table);
        if (Operators.uids(stream).stream().anyMatch(Uid::isResult)) {
            throw new NotRetained("it reads another view");
        }
        return Hashing.digest(describe(stream), DIGITS);
    }

    private static String describe(Transformation<?> stream) {
        String uid = stream.getUid();
        if (uid != null && !Uid.isOurs(uid)) {
            return uid;
        }
        return stream.getInputs().isEmpty()
                ? stream.getName()
                : stream.getInputs().stream()
                        .map(Origins::describe)
                        .collect(Collectors.joining("\n"));
    }

    /** Flink's source of a stream does not show it. */
    private static Transformation<?> stream(TableSourceTable table) {
        try {
            java.lang.reflect.Field field =
                    table.tableSource().getClass().getDeclaredField("dataStream");
            field.setAccessible(true);
            return ((DataStream<?>) field.get(table.tableSource())).getTransformation();
        } catch (ReflectiveOperationException e) {
            throw new NotRetained("this Flink does not tell which stream a table is made of");
        }
    }
}
