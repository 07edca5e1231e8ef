package dev.flinkivm.sql;

/**
 * Says that a region cannot be ours after all, and why. Flink then runs its top, and the parts
 * below are tried again.
 */
final class Unsupported extends RuntimeException {
    private static final long serialVersionUID = 1L;

    Unsupported(String reason) {
        super(reason);
    }
}
