package dev.flinkivm.runtime.source;

import dev.flinkivm.util.Hashing;
import java.util.Optional;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.apache.flink.annotation.Internal;
import org.jspecify.annotations.Nullable;

/**
 * Spells and reads the uids of a job's operators. Savepoints know operators by them, so no spelling
 * may change.
 *
 * <pre>
 * ivm/QUERY[@VERSION][.VIEW]/PART   an operator of a query; a version only under ivm.retain
 * ivm/SOURCE[/PART]                 a source, and what decodes or retains it
 * ivm/table/SOURCE/changes          what makes changes of Flink's rows
 * </pre>
 */
@Internal
public final class Uid {
    private static final String PREFIX = "ivm/";
    private static final String TABLES = PREFIX + "table/";
    private static final String RESULT = "/result";
    private static final String TOP = "/top" + RESULT;
    private static final String RETAINED = "/retained";
    private static final String LOG_SINK = "sink-";
    private static final int FORMER_DIGITS = 16;

    private static final Pattern OWNER =
            Pattern.compile(PREFIX + "(?:table/)?([^/]+?)(@\\p{XDigit}+)?(\\.\\d+)?(/|$|[: ])");
    private static final Pattern VERSIONED_TOP =
            Pattern.compile("(?s)" + PREFIX + "(.+)@(\\p{XDigit}+)" + TOP);
    private static final Pattern PLAN = Pattern.compile("/flink-plan-(\\d{1,4})\\b");
    private static final Pattern RERUN =
            Pattern.compile("^" + PREFIX + "(query|rule)-[^/]+?-(again|anew)-");

    /**
     * The query or source that an operator belongs to, and the digits of its version, if it has
     * one.
     */
    public record Owner(String name, @Nullable String version) {}

    private Uid() {}

    /** That of a source or of what takes a query's rows, and how the uids of their parts start. */
    public static String of(String owner) {
        return PREFIX + owner;
    }

    public static String of(String owner, String part) {
        return PREFIX + owner + "/" + part;
    }

    /** Of a view's last stage. */
    public static String result(String view) {
        return of(view) + RESULT;
    }

    public static String stage(String view, String layout, int index) {
        return of(view, layout + "/stage-" + (index + 1));
    }

    /** How the uids of Flink's operators above a query's views start. */
    public static String flink(String query) {
        return of(query, "flink");
    }

    /** The same for a query without a view, whose plan has nothing else to show its number by. */
    public static String markedFlink(String query, int plan) {
        return flink(query) + "-plan-" + plan;
    }

    /** That number, or 0. */
    public static int planOf(String uid) {
        return PLAN.matcher(uid)
                .results()
                .mapToInt(found -> Integer.parseInt(found.group(1)))
                .findAny()
                .orElse(0);
    }

    public static String changes(String source) {
        return TABLES + source + "/changes";
    }

    /** Of what takes the state of an operator that the job no longer has. It has no owner. */
    public static String former(String uid) {
        return "former/" + Hashing.digest(uid, FORMER_DIGITS);
    }

    public static String retained(String source) {
        return of(source) + RETAINED;
    }

    /** The name of an update log's writer, which is known by its path and not by its query. */
    public static String logSinkName(String log, String table) {
        return LOG_SINK + log + "-" + table;
    }

    public static String versioned(String query, String version) {
        return query + "@" + version;
    }

    /** Of the stage that gives the result of one version of a query. */
    public static String top(String query, String version) {
        return of(versioned(query, version)) + TOP;
    }

    /** A uid of one of a query's operators with its version put in; any other as it is. */
    public static String withVersion(String uid, String query, String version) {
        // What adapts a part of Flink's has no state, but Flink notes whether it has finished.
        String start =
                uid.matches(Pattern.quote(TABLES + query) + "(\\.\\d+)?/input-.*")
                        ? TABLES
                        : PREFIX;
        return uid.startsWith(start + query)
                ? start + versioned(query, version) + uid.substring((start + query).length())
                : uid;
    }

    public static boolean isOurs(@Nullable String uid) {
        return uid != null && uid.startsWith(PREFIX);
    }

    /** A job may put a prefix of its own before each uid. */
    public static boolean isResult(String uid) {
        return uid.contains(PREFIX) && uid.endsWith(RESULT);
    }

    /** Whether it is the last stage of any view and version of a query. */
    public static boolean isResultOf(String query, String uid) {
        return Pattern.compile(
                        Pattern.quote(of(query))
                                + "(@\\p{XDigit}+(/top)?)?(\\.\\d+)?"
                                + RESULT
                                + "$")
                .matcher(uid)
                .find();
    }

    public static boolean isRetained(String uid) {
        return isOurs(uid) && uid.endsWith(RETAINED);
    }

    /** The source whose rows an operator retains. */
    public static String sourceOf(String retained) {
        return retained.substring(PREFIX.length(), retained.length() - RETAINED.length());
    }

    public static boolean isLogSink(String uid) {
        return uid.contains(of(LOG_SINK));
    }

    /** Whether it is a source or a query without versions, or one of their parts. */
    public static boolean isUnder(String owner, String uid) {
        return (uid + "/").startsWith(of(owner, ""));
    }

    /** Whether it is a part of any version of a query. */
    public static boolean isOf(String query, String uid) {
        return uid.startsWith(of(query, "")) || uid.startsWith(of(versioned(query, "")));
    }

    /** Whether its owner's name starts so. */
    public static boolean isOfKind(String kind, @Nullable String uid) {
        return uid != null && uid.startsWith(of(kind));
    }

    public static Optional<Owner> owner(String uid) {
        return OWNER.matcher(uid)
                .results()
                .findFirst()
                .map(
                        found ->
                                new Owner(
                                        found.group(1),
                                        found.group(2) == null
                                                ? null
                                                : found.group(2).substring(1)));
    }

    /** The version whose result an operator gives, if it gives one. */
    public static Optional<Owner> topOf(String uid) {
        return Optional.of(VERSIONED_TOP.matcher(uid))
                .filter(Matcher::matches)
                .map(found -> new Owner(found.group(1), found.group(2)));
    }

    /** A source's uid as it would be if its query had not been run again. */
    public static String withoutRerun(String uid) {
        return RERUN.matcher(uid).replaceFirst(PREFIX);
    }
}
