package dev.flinkivm.log.file;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.flinkivm.IvmException;
import dev.flinkivm.guard.PrivateFiles;
import dev.flinkivm.log.message.Chunk;
import dev.flinkivm.runtime.source.ReleaseSink;
import dev.flinkivm.runtime.state.StateFormat;
import java.io.BufferedInputStream;
import java.io.ByteArrayOutputStream;
import java.io.FileOutputStream;
import java.io.IOException;
import java.io.InputStream;
import java.net.URI;
import java.nio.channels.Channels;
import java.nio.channels.FileChannel;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardOpenOption;
import java.util.Collection;
import java.util.List;
import java.util.UUID;
import org.apache.flink.annotation.Internal;
import org.apache.flink.api.connector.sink2.Committer;
import org.apache.flink.api.connector.sink2.CommitterInitContext;
import org.apache.flink.api.connector.sink2.CommittingSinkWriter;
import org.apache.flink.api.connector.sink2.SinkWriter;
import org.apache.flink.api.connector.sink2.StatefulSinkWriter;
import org.apache.flink.api.connector.sink2.SupportsCommitter;
import org.apache.flink.api.connector.sink2.SupportsWriterState;
import org.apache.flink.api.connector.sink2.WriterInitContext;
import org.apache.flink.core.io.SimpleVersionedSerializer;
import org.jspecify.annotations.Nullable;
import org.slf4j.LoggerFactory;

/**
 * Appends lines to a file on a local or mounted file system.
 *
 * <p>For exactly-once, the lines between two checkpoints wait in a file beside the log, named in
 * the checkpoint with the offset at which they belong. Committing writes them there, which does no
 * harm if it happens twice.
 */
@SuppressWarnings("FutureReturnValueIgnored") // A timer that fails fails its task.
@Internal
public final class FileLogSink
        implements ReleaseSink<byte[]>,
                SupportsCommitter<FileLogSink.Part>,
                SupportsWriterState<byte[], FileLogSink.Part> {
    private static final long serialVersionUID = 1L;
    private static final long FLUSH_MILLIS = 10;

    /**
     * Lines waiting in a file, and their place in the log. As the writer's state, just the place of
     * the next ones.
     */
    record Part(String file, long offset) {}

    private final String log;
    private final boolean exactlyOnce;

    public FileLogSink(String log, boolean exactlyOnce) {
        if (!log.startsWith("/") && !log.startsWith("file:")) {
            throw new IvmException(
                    "An update log is written only to a local or mounted file, not to "
                            + log
                            + ".");
        }
        this.log = log.startsWith("/") ? log : URI.create(log).getPath();
        this.exactlyOnce = exactlyOnce;
    }

    @Override
    public SinkWriter<byte[]> createWriter(WriterInitContext context) throws IOException {
        return restoreWriter(context, List.of());
    }

    @Override
    public StatefulSinkWriter<byte[], Part> restoreWriter(
            WriterInitContext context, Collection<Part> state) throws IOException {
        Path path = Path.of(log);
        Files.createDirectories(path.getParent());
        Files.write(path, Chunk.NONE, StandardOpenOption.CREATE, StandardOpenOption.APPEND);
        return new Writer(
                context, state.isEmpty() ? Files.size(path) : state.iterator().next().offset);
    }

    @Override
    public Committer<Part> createCommitter(CommitterInitContext context) {
        return new Appender();
    }

    @Override
    public SimpleVersionedSerializer<Part> getCommittableSerializer() {
        return new PartSerializer();
    }

    @Override
    public SimpleVersionedSerializer<Part> getWriterStateSerializer() {
        return new PartSerializer();
    }

    private final class Writer
            implements StatefulSinkWriter<byte[], Part>, CommittingSinkWriter<byte[], Part> {
        private final WriterInitContext context;

        /** Keeps the lines of a second writer apart, whose commit then fails and loses nothing. */
        private final String id = UUID.randomUUID().toString().substring(0, 8);

        private final ByteArrayOutputStream lines = new ByteArrayOutputStream();
        private @Nullable FileOutputStream file;
        private @Nullable Part part;
        private long offset;

        Writer(WriterInitContext context, long offset) {
            this.context = context;
            this.offset = offset;
        }

        @Override
        public void write(byte[] record, Context unused) throws IOException {
            if (lines.size() == 0) {
                context.getProcessingTimeService()
                        .registerTimer(
                                context.getProcessingTimeService().getCurrentProcessingTime()
                                        + FLUSH_MILLIS,
                                time -> drain());
            }
            lines.write(record);
            if (lines.size() > 1 << 16) {
                drain();
            }
        }

        /** Whole records go out in one write, so that two tables can share a log. */
        private void drain() throws IOException {
            if (lines.size() == 0) {
                return;
            }
            if (file == null) {
                part =
                        exactlyOnce
                                ? new Part(log + "." + offset + "." + id + ".pending", offset)
                                : null;
                if (part != null) {
                    PrivateFiles.createIfAbsent(Path.of(part.file));
                }
                file = new FileOutputStream(part == null ? log : part.file, part == null);
            }
            lines.writeTo(file);
            offset += lines.size();
            lines.reset();
        }

        @Override
        public void flush(boolean endOfInput) throws IOException {
            drain();
            if (file != null) {
                file.getFD().sync();
            }
        }

        @Override
        public Collection<Part> prepareCommit() throws IOException {
            List<Part> ready = part == null ? List.of() : List.of(part);
            close();
            return ready;
        }

        @Override
        public List<Part> snapshotState(long checkpointId) {
            // Only the first task gets lines, and a restore gives it the only state.
            return exactlyOnce && context.getTaskInfo().getIndexOfThisSubtask() == 0
                    ? List.of(new Part("", offset))
                    : List.of();
        }

        @Override
        public void close() throws IOException {
            if (file != null) {
                file.close();
            }
            file = null;
            part = null;
        }
    }

    private final class Appender implements Committer<Part> {
        @Override
        public void commit(Collection<CommitRequest<Part>> requests) throws IOException {
            for (CommitRequest<Part> request : requests) {
                Path waiting = Path.of(request.getCommittable().file);
                if (Files.exists(waiting)) {
                    // A file lock cannot keep the threads of one process apart. The monitor is one
                    // for all class loaders.
                    synchronized (("flink-ivm " + Path.of(log).toRealPath()).intern()) {
                        append(waiting, request.getCommittable().offset);
                    }
                    Files.delete(waiting);
                } else {
                    request.signalAlreadyCommitted();
                }
            }
        }

        /** Whatever the log already has past the offset must be the start of these very lines. */
        private void append(Path waiting, long offset) throws IOException {
            try (FileChannel target =
                            FileChannel.open(
                                    Path.of(log),
                                    StandardOpenOption.READ,
                                    StandardOpenOption.WRITE);
                    InputStream source = new BufferedInputStream(Files.newInputStream(waiting))) {
                lock(target);
                boolean fits = target.size() >= offset;
                InputStream written =
                        new BufferedInputStream(Channels.newInputStream(target.position(offset)));
                for (int next = fits ? written.read() : -1;
                        fits && next >= 0;
                        next = written.read()) {
                    fits = next == source.read();
                }
                if (!fits) {
                    throw new IvmException(
                            "The update log "
                                    + log
                                    + " does not end at byte "
                                    + offset
                                    + ", where this job left it. An exactly-once sink must be its"
                                    + " file's only writer, and resume from its newest checkpoint."
                                    + " The new lines are in "
                                    + waiting
                                    + ".");
                }
                source.transferTo(Channels.newOutputStream(target.position(target.size())));
                target.force(false);
            }
        }

        /**
         * Keeps another process from writing between the check and the write, until the channel is
         * closed.
         */
        private void lock(FileChannel target) throws IOException {
            try {
                target.lock();
            } catch (IOException e) {
                if (!target.isOpen()) {
                    throw e;
                }
                LoggerFactory.getLogger(FileLogSink.class)
                        .warn(
                                "{} cannot be locked, so a second writer may go unnoticed: {}",
                                log,
                                e.toString());
            }
        }

        @Override
        public void close() {}
    }

    private static final class PartSerializer implements SimpleVersionedSerializer<Part> {
        @Override
        public int getVersion() {
            return StateFormat.VERSION;
        }

        @Override
        public byte[] serialize(Part part) {
            return (part.offset + " " + part.file).getBytes(UTF_8);
        }

        @Override
        public Part deserialize(int version, byte[] bytes) {
            StateFormat.checkNotNewer(version);
            String[] fields = new String(bytes, UTF_8).split(" ", 2);
            return new Part(fields[1], Long.parseLong(fields[0]));
        }
    }
}
