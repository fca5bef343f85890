package dev.blockvine.simulator.internal;

import static java.time.Duration.ofMillis;
import static java.time.Duration.ofNanos;

import com.google.protobuf.ByteString;
import dev.blockvine.runtime.internal.Durations;
import dev.blockvine.runtime.internal.NodeRuntime;
import java.security.cert.X509Certificate;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;
import org.slf4j.MDC;

/** A simulated machine: a disk that outlives crashes, a network port, and at most one running process. */
public final class Host {
    public static final long DEFAULT_BITS_PER_SECOND = 1_000_000_000;
    public static final Duration DEFAULT_DISK_DELAY = ofMillis(2);

    private static final Duration LONG_WAIT = ofMillis(100);
    private static final Logger log = LoggerFactory.getLogger(Host.class);

    private final Simulation simulation;
    private final String name;
    private final SimulatedDisk disk;
    private final Port up = new Port();
    private final Port down = new Port();
    private long bitsPerSecond = DEFAULT_BITS_PER_SECOND;
    private Duration diskDelay = DEFAULT_DISK_DELAY;
    private @Nullable SimulatedProcess process;
    private @Nullable Throwable expectedFailure;
    private final List<Meddler> meddlers = new ArrayList<>();
    private final List<Runnable> heldBack = new ArrayList<>();
    private final HostClock clock;
    private Runnable removeCensor = () -> {};
    private final List<Pacer> pacers = new ArrayList<>();
    private int pauses;
    private @Nullable X509Certificate certificate;

    /** Intercepts the messages that a host's process sends, and may drop, change or multiply them. */
    public interface Meddler {
        /** Returns the messages that are sent in place of the given one. */
        List<ByteString> pass(SimulatedLinks.Sent sent);
    }

    /** Decides how fast each of a host's messages goes. */
    public interface Pacer {
        Pace of(SimulatedLinks.Sent sent);
    }

    /**
     * How a message is slowed down.
     *
     * @param hold how long the message is held back, while later messages overtake it
     * @param bitsPerSecond the rate at which its bytes are sent, while later messages wait behind it, or zero for the
     *     link's own rate
     */
    public record Pace(Duration hold, long bitsPerSecond) {
        public static final Pace FULL = new Pace(Duration.ZERO, 0);
    }

    /**
     * A simpler kind of {@link Meddler}, which may change or drop a message, but cannot turn it
     * into several.
     */
    public interface Censor {
        /** Returns the message that is sent in place of {@code message}, or null to send nothing. */
        @Nullable
        ByteString pass(String method, ByteString message);
    }

    Host(Simulation simulation, String name) {
        this.simulation = simulation;
        this.name = name;
        this.clock = new HostClock(simulation);
        this.disk = new SimulatedDisk(simulation.splitRandom());
    }

    /** Starts a process, and returns the runtime to build a node on. */
    public NodeRuntime boot() {
        if (process != null) {
            throw new IllegalStateException(name + " is running already");
        }
        process = new SimulatedProcess(simulation, this);
        return process;
    }

    /**
     * Kills the process: none of its tasks runs again, its connections are reset, and writes that it had not synced may
     * be lost in whole or in part.
     */
    public void crash() {
        if (process != null) {
            process.kill();
            process = null;
            disk.crash();
        }
    }

    /** Pauses the process for a while, as a signal or a long garbage collection would. Its connections stay open. */
    public void pause(Duration duration) {
        simulation.after(duration, pause());
    }

    /** Pauses the process, and returns the action that resumes it. */
    public Runnable pause() {
        pauses++;
        return () -> {
            if (--pauses == 0) {
                heldBack.forEach(task -> simulation.after(Duration.ZERO, task));
                heldBack.clear();
            }
        };
    }

    /** Breaks every connection of the process. */
    public void resetConnections() {
        SimulatedProcess running = process;
        if (running != null) {
            running.execute(() -> running.network().fail(remote -> true, "Connection reset"));
        }
    }

    public void setCensor(Censor censor) {
        removeCensor.run();
        removeCensor = meddle(sent ->
                Stream.ofNullable(censor.pass(sent.method(), sent.message())).toList());
    }

    /**
     * Adds a {@link Meddler}, which may drop, change or multiply this host's messages. Returns the
     * action that removes it.
     */
    public Runnable meddle(Meddler meddler) {
        meddlers.add(meddler);
        return () -> meddlers.remove(meddler);
    }

    /**
     * Adds a {@link Pacer}, which may slow this host's messages. Returns the action that removes it. If several pacers would slow a message, the one that was
     * added last decides.
     */
    public Runnable pace(Pacer pacer) {
        pacers.add(pacer);
        return () -> pacers.remove(pacer);
    }

    Pace paceOf(SimulatedLinks.Sent sent) {
        Pace pace = Pace.FULL;
        for (int i = pacers.size() - 1; i >= 0 && pace.equals(Pace.FULL); i--) {
            pace = pacers.get(i).of(sent);
        }
        return pace;
    }

    public HostClock clock() {
        return clock;
    }

    /** Runs a message through all meddlers, and returns what is to be sent. */
    List<ByteString> pass(Host to, String method, ByteString message) {
        List<ByteString> messages = List.of(message);
        for (Meddler meddler : meddlers) {
            messages = messages.stream()
                    .flatMap(each -> meddler.pass(new SimulatedLinks.Sent(this, to, method, each)).stream())
                    .toList();
        }
        return messages;
    }

    /**
     * Labels the log lines from now on with this host's name and the simulated time, since all hosts share one thread.
     */
    void labelLogs() {
        if (log.isDebugEnabled()) {
            MDC.put("node", Durations.format(ofNanos(simulation.nanos())) + " " + name + " ");
        }
    }

    boolean isPaused() {
        return pauses > 0;
    }

    void whenResumed(Runnable task) {
        heldBack.add(task);
    }

    public boolean isRunning() {
        return process != null;
    }

    public String name() {
        return name;
    }

    public SimulatedDisk disk() {
        return disk;
    }

    /** Sets the rate of both the uplink and the downlink. */
    public void setBandwidth(long bitsPerSecond) {
        this.bitsPerSecond = bitsPerSecond;
    }

    /** Sets the longest time that a disk job takes. */
    public void setDiskDelay(Duration delay) {
        this.diskDelay = delay;
    }

    public long bytesSent() {
        return up.bytes;
    }

    public long bytesReceived() {
        return down.bytes;
    }

    /** Returns a stand-in for the hash of the host's TLS certificate. */
    public ByteString certificateHash() {
        return ByteString.copyFromUtf8("certificate of " + name);
    }

    /** Gives the host a TLS certificate, for protocols that need the certificate itself and not only its hash. */
    public void setCertificate(X509Certificate certificate) {
        this.certificate = certificate;
    }

    /** Returns the certificate that was given to {@link #setCertificate}, if any. */
    public Optional<X509Certificate> certificate() {
        return Optional.ofNullable(certificate);
    }

    @Override
    public String toString() {
        return name;
    }

    Duration diskDelay() {
        return diskDelay;
    }

    @Nullable
    SimulatedProcess process() {
        return process;
    }

    /**
     * Sends one network segment of {@code bytes} bytes to the host {@code to}, and returns the
     * simulated time at which its last byte arrives.
     */
    long carry(int bytes, Host to, long delayNanos) {
        long arrivalNanos = up.carry(bytes, simulation.nanos()) + delayNanos;
        // Normally the receiver's downlink is booked for the time just before the segment arrives.
        // That would block the downlink for too long if the sender is slower than the receiver, or
        // if the segment waits long in the sender's queue. In those two cases the downlink is
        // booked from now instead, which leaves room for other senders.
        boolean waitsLong = arrivalNanos - delayNanos - simulation.nanos() > LONG_WAIT.toNanos();
        return bitsPerSecond < to.bitsPerSecond || waitsLong
                ? Math.max(arrivalNanos, to.down.carry(bytes, simulation.nanos() + delayNanos))
                : to.down.carry(bytes, arrivalNanos - to.transferNanos(bytes));
    }

    private long transferNanos(int bytes) {
        return bytes * 8_000_000_000L / bitsPerSecond;
    }

    /** One direction of the host's link, which carries one segment at a time. */
    private final class Port {
        private long freeAtNanos;
        private long bytes;

        long carry(int size, long earliestNanos) {
            bytes += size;
            freeAtNanos = Math.max(freeAtNanos, earliestNanos) + transferNanos(size);
            return freeAtNanos;
        }
    }

    /**
     * Declares that the test throws {@code planted} on purpose. A channel of this host may then
     * fail with that exception without failing the scenario.
     */
    public void expectFailure(Throwable planted) {
        expectedFailure = planted;
    }

    boolean expects(Throwable failure) {
        return failure.equals(expectedFailure);
    }
}
