package dev.flinkivm.log;

import static java.nio.charset.StandardCharsets.UTF_8;
import static java.util.Objects.requireNonNull;

import dev.flinkivm.runtime.source.Change;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Collections;
import java.util.HashMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.stream.IntStream;
import org.apache.flink.core.memory.MemorySegment;
import org.apache.flink.core.memory.MemorySegmentFactory;
import org.apache.flink.table.data.GenericRowData;
import org.apache.flink.table.data.RowData;
import org.jspecify.annotations.Nullable;

/**
 * Lines of the form {@code +,table,field,...}. Parsing is on bytes, because an empty field and
 * {@code ""} must differ and because it is the first cost of every change.
 */
final class CsvFormat implements RecordFormat {
    private static final int FIRST_VALUE = 2;
    private static final int[] NO_TABLES = {};
    private static final byte PLAIN = 0;
    private static final byte QUOTED = 1;
    private static final byte ESCAPED = 2;
    private final byte delimiter;
    private final LogTable[] tables;
    private final TextParser[][] parsers;

    /** The names met so far, with the tables that each stands for. */
    private final List<byte[]> names = new ArrayList<>();

    private final List<int[]> tablesOfName = new ArrayList<>();
    private final Map<String, String> memory = new HashMap<>();
    private byte[] bytes = Chunk.NONE;
    private MemorySegment[] segments = {};
    private int[] starts = new int[16];
    private int[] ends = new int[16];
    private byte[] quoting = new byte[16];
    private int fields;
    private int lines;
    private boolean textAfterQuote;

    CsvFormat(char delimiter, List<LogTable> tables) {
        this.delimiter = (byte) delimiter;
        this.tables = tables.toArray(LogTable[]::new);
        this.parsers =
                tables.stream()
                        .map(
                                table ->
                                        table.type().getChildren().stream()
                                                .map(type -> new TextParser(type, table))
                                                .toArray(TextParser[]::new))
                        .toArray(TextParser[][]::new);
    }

    @Override
    @SuppressWarnings("ReferenceEquality")
    public int split(Chunk chunk, int from) {
        byte[] text = chunk.bytes();
        if (text != bytes) {
            bytes = text;
            segments = new MemorySegment[] {MemorySegmentFactory.wrap(text)};
        }
        fields = 0;
        lines = 1;
        textAfterQuote = false;
        // Files that were joined, and messages that were saved from files, have byte-order marks
        // inside.
        int at =
                from + 2 < text.length
                                && text[from] == (byte) 0xEF
                                && text[from + 1] == (byte) 0xBB
                                && text[from + 2] == (byte) 0xBF
                        ? from + 3
                        : from;
        int first = skipSpaces(at);
        if (first < text.length && text[first] == '#') {
            return RecordFormat.endOfLine(text, first);
        }
        while (true) {
            int start = at;
            int open = skipSpaces(at);
            if (open < text.length && text[open] == '"') {
                at = quoted(open + 1);
                if (at < 0) {
                    return -1;
                }
            } else {
                at = endOfField(at);
                add(start, at, PLAIN);
            }
            if (at == text.length || text[at] != delimiter) {
                return RecordFormat.endOfLine(text, at);
            }
            at++;
        }
    }

    private int skipSpaces(int from) {
        int at = from;
        while (at < bytes.length
                && (bytes[at] == ' ' || bytes[at] == '\t')
                && bytes[at] != delimiter) {
            at++;
        }
        return at;
    }

    private int endOfField(int from) {
        byte[] text = bytes;
        int at = from;
        while (at < text.length && text[at] != delimiter && text[at] != '\n' && text[at] != '\r') {
            at++;
        }
        return at;
    }

    private int quoted(int start) {
        byte kind = QUOTED;
        for (int at = start; at < bytes.length; at++) {
            if (bytes[at] == '\n') {
                lines++;
            } else if (bytes[at] == '"' && at + 1 < bytes.length && bytes[at + 1] == '"') {
                kind = ESCAPED;
                at++;
            } else if (bytes[at] == '"') {
                add(start, at, kind);
                int end = endOfField(at + 1);
                textAfterQuote |= skipSpaces(at + 1) != end;
                return end;
            }
        }
        return -1;
    }

    private void add(int start, int end, byte kind) {
        if (fields == starts.length) {
            starts = Arrays.copyOf(starts, fields * 2);
            ends = Arrays.copyOf(ends, fields * 2);
            quoting = Arrays.copyOf(quoting, fields * 2);
        }
        starts[fields] = start;
        ends[fields] = end;
        quoting[fields++] = kind;
    }

    @Override
    public int lines() {
        return lines;
    }

    @Override
    public boolean hasStrictMarkers() {
        return true;
    }

    @Override
    public Map<String, String> memory() {
        return memory;
    }

    private String text(int field) {
        String text = new String(bytes, starts[field], ends[field] - starts[field], UTF_8);
        return quoting[field] == ESCAPED ? text.replace("\"\"", "\"") : text;
    }

    /** Whether all fields from this one on are empty, as a spreadsheet pads them. */
    private boolean emptyFrom(int field) {
        for (int i = field; i < fields; i++) {
            if (quoting[i] != PLAIN || skipSpaces(starts[i]) < ends[i]) {
                return false;
            }
        }
        return true;
    }

    @Override
    public Marker decode(long position, List<Change> changes) {
        if (textAfterQuote) {
            throw new BadRecord(
                    "a field goes on after its closing quote; write a quote inside a field as two");
        }
        if (emptyFrom(0)) {
            return Marker.NONE;
        }
        String word =
                ends[0] - starts[0] == 1 && bytes[starts[0]] == '+'
                        ? "+"
                        : ends[0] - starts[0] == 1 && bytes[starts[0]] == '-'
                                ? "-"
                                : text(0).strip().toLowerCase(Locale.ROOT);
        boolean insert = word.equals("+");
        if (!insert && !word.equals("-")) {
            return control(word, changes);
        }
        if (fields < FIRST_VALUE || starts[1] == ends[1]) {
            throw new BadRecord("the table's name is missing after " + word);
        }
        for (int table : tablesNamed()) {
            changes.add(
                    new Change(
                            insert ? Change.Kind.INSERT : Change.Kind.DELETE,
                            table,
                            insert ? wholeRow(table) : deletedRow(table),
                            null,
                            position,
                            true));
        }
        return Marker.NONE;
    }

    private Marker control(String word, List<Change> changes) {
        if (word.startsWith("#")) {
            return Marker.NONE;
        }
        if (emptyFrom(1) && word.equals("*")) {
            changes.add(Change.SNAPSHOT_REQUEST);
            return Marker.NONE;
        }
        if (emptyFrom(1) && word.matches("begin;?")) {
            return Marker.BEGIN;
        }
        if (emptyFrom(1) && word.matches("commit;?")) {
            return Marker.COMMIT;
        }
        String hint =
                word.startsWith("{")
                        ? "; for Debezium messages set 'format' = 'debezium-json'"
                        : word.matches("(?s)[+-][;|\t,: ].*")
                                ? "; if fields are separated by "
                                        + BadRecord.quote(word.substring(1, 2))
                                        + ", set 'csv.field-delimiter'"
                                : "; start a title or header with #";
        throw new BadRecord(
                "a line starts with +, -, begin, commit or *, not "
                        + BadRecord.quote(text(0))
                        + hint);
    }

    private int[] tablesNamed() {
        for (int i = 0; i < names.size(); i++) {
            byte[] known = names.get(i);
            if (Arrays.equals(bytes, starts[1], ends[1], known, 0, known.length)) {
                return tablesOfName.get(i);
            }
        }
        String name = TextParser.strip(text(1));
        int[] exact =
                IntStream.range(0, tables.length)
                        .filter(i -> tables[i].name().equals(name))
                        .toArray();
        int[] found =
                exact.length > 0
                        ? exact
                        : IntStream.range(0, tables.length)
                                .filter(i -> tables[i].name().equalsIgnoreCase(name))
                                .toArray();
        if (names.size() < 4 * tables.length + 32) {
            names.add(Arrays.copyOfRange(bytes, starts[1], ends[1]));
            tablesOfName.add(found);
        }
        return found.length == 0 ? NO_TABLES : found;
    }

    private RowData wholeRow(int table) {
        int width = parsers[table].length;
        if (fields - FIRST_VALUE < width || !emptyFrom(FIRST_VALUE + width)) {
            throw wrongCount(table, "");
        }
        GenericRowData row = new GenericRowData(width);
        for (int column = 0; column < width; column++) {
            row.setField(column, value(table, column, FIRST_VALUE + column));
        }
        return row;
    }

    /**
     * With a primary key, a delete has just the key's fields, or has them at their columns' places.
     */
    private RowData deletedRow(int table) {
        tables[table].checkDeletable();
        List<Integer> key = tables[table].key();
        if (key.isEmpty()) {
            return wholeRow(table);
        }
        int width = parsers[table].length;
        int given = fields - FIRST_VALUE;
        boolean keyOnly = given == key.size() && given < width;
        if (!keyOnly && (given <= Collections.max(key) || !emptyFrom(FIRST_VALUE + width))) {
            throw wrongCount(table, ", or for a delete the " + key.size() + " of its key");
        }
        GenericRowData row = new GenericRowData(width);
        for (int i = 0; i < key.size(); i++) {
            row.setField(
                    key.get(i), value(table, key.get(i), FIRST_VALUE + (keyOnly ? i : key.get(i))));
        }
        return row;
    }

    private BadRecord wrongCount(int table, String alternative) {
        return new BadRecord(
                "the line has "
                        + (fields - FIRST_VALUE)
                        + " field(s), and table "
                        + tables[table].name()
                        + " needs "
                        + parsers[table].length
                        + " "
                        + tables[table].type().getFieldNames()
                        + alternative);
    }

    private @Nullable Object value(int table, int column, int field) {
        TextParser parser = parsers[table][column];
        Object value;
        try {
            value =
                    starts[field] == ends[field] && quoting[field] == PLAIN
                            ? null
                            : quoting[field] == ESCAPED
                                    ? parser.parseEscaped(bytes, starts[field], ends[field])
                                    : parser.parse(bytes, segments, starts[field], ends[field]);
        } catch (BadRecord bad) {
            throw tables[table].badValue(column, text(field), requireNonNull(bad.getMessage()));
        }
        if (value == null) {
            tables[table].checkNull(column);
        }
        return value;
    }
}
