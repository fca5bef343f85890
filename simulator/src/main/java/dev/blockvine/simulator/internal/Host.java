package dev.blockvine.simulator.internal;

import static java.time.Duration.ofMillis;
import static java.time.Duration.ofNanos;

import com.google.protobuf.ByteString;
import dev.blockvine.runtime.internal.NodeRuntime;
import java.time.Duration;
import org.jspecify.annotations.Nullable;

/** A simulated machine: a disk that outlives crashes, a network port, and at most one running process. */
public final class Host {
    private static final long DEFAULT_BITS_PER_SECOND = 1_000_000_000;

    private final Simulation simulation;
    private final String name;
    private final SimulatedDisk disk;
    private final Port up = new Port();
    private final Port down = new Port();
    private long bitsPerSecond = DEFAULT_BITS_PER_SECOND;
    private Duration diskDelay = ofMillis(2);
    private @Nullable SimulatedProcess process;
    private Censor censor = (method, message) -> message;
    private long pausedUntilNanos;

    /** Stands between a host's process and the network. */
    public interface Censor {
        /** What is sent in the place of {@code message}; null for nothing. */
        @Nullable
        ByteString pass(String method, ByteString message);
    }

    Host(Simulation simulation, String name) {
        this.simulation = simulation;
        this.name = name;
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

    /** Kills the process: no task of it runs again, its connections are reset, and writes it had not synced are torn. */
    public void crash() {
        if (process != null) {
            process.kill();
            process = null;
            disk.crash();
        }
    }

    /** Stops the process for a while, as a signal or a long collection would. Its connections stay open. */
    public void pause(Duration duration) {
        pausedUntilNanos = simulation.nanos() + duration.toNanos();
    }

    public void setCensor(Censor censor) {
        this.censor = censor;
    }

    Censor censor() {
        return censor;
    }

    /** Zero unless it is paused. */
    Duration pauseLeft() {
        return pausedUntilNanos <= simulation.nanos() ? Duration.ZERO : ofNanos(pausedUntilNanos - simulation.nanos());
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

    /** Sets the rate of the uplink, and of the downlink. */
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

    /** Stands in for the hash of the host's TLS certificate. */
    public ByteString certificateHash() {
        return ByteString.copyFromUtf8("certificate of " + name);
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

    /** Returns when the last of the bytes has left. */
    long transmit(int bytes) {
        return up.carry(bytes, simulation.nanos());
    }

    /** Returns when the last of the bytes, which would be here at {@code arrivalNanos} on an idle link, is in. */
    long receive(int bytes, long arrivalNanos) {
        return down.carry(bytes, arrivalNanos - transferNanos(bytes));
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
}
