package dev.flinkivm.bench;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;

/** The flags of {@code ./ivm}, which every measured JVM gets, whatever it runs. */
final class JvmFlags {
    private static final Path HUGE_PAGES = Path.of("/sys/kernel/mm/transparent_hugepage/enabled");

    private JvmFlags() {}

    /** Those that suit any heap. */
    static List<String> common() throws IOException {
        List<String> flags =
                new ArrayList<>(
                        List.of(
                                "-XX:+UseParallelGC",
                                "-XX:FreqInlineSize=80",
                                "-XX:MetaspaceSize=256m",
                                "-XX:MaxDirectMemorySize=16g"));
        if (Files.isReadable(HUGE_PAGES) && Files.readString(HUGE_PAGES).contains("[madvise]")) {
            flags.add("-XX:+UseTransparentHugePages");
        }
        return flags;
    }

    /** A heap of a fixed size, such as {@code 1g}, with a small young generation. */
    static List<String> heap(String size) {
        return List.of("-Xmx" + size, "-Xms" + size, "-Xmn128m", "-XX:MaxTenuringThreshold=1");
    }
}
