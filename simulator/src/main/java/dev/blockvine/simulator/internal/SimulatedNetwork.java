package dev.blockvine.simulator.internal;

import com.google.protobuf.ByteString;
import dev.blockvine.runtime.internal.Endpoint;
import dev.blockvine.runtime.internal.EventLoop;
import dev.blockvine.runtime.internal.MessageStream;
import dev.blockvine.runtime.internal.Network;
import dev.blockvine.runtime.internal.PreAuthLimits;
import dev.blockvine.runtime.internal.Refusals;
import dev.blockvine.runtime.internal.SetupException;
import java.security.cert.X509Certificate;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.function.Consumer;
import java.util.function.Predicate;
import org.jspecify.annotations.Nullable;

/** The network of one simulated process. TLS is reduced to each side knowing the other's certificate. */
final class SimulatedNetwork implements Network {
    private final Simulation simulation;
    private final Host host;
    private final EventLoop loop;
    private final Refusals refusals;
    private final PreAuthLimits preAuthLimits;
    private final Map<Integer, Map<String, Consumer<MessageStream>>> ports = new HashMap<>();
    private final Set<SimulatedStream> streams = new LinkedHashSet<>();

    SimulatedNetwork(Simulation simulation, Host host, EventLoop loop, Refusals refusals) {
        this.simulation = simulation;
        this.host = host;
        this.loop = loop;
        this.refusals = refusals;
        this.preAuthLimits = new PreAuthLimits(loop, refusals);
    }

    @Override
    public void listen(Endpoint address, Map<String, Consumer<MessageStream>> methods) {
        if (ports.putIfAbsent(address.port(), methods) != null) {
            throw new SetupException("Cannot listen on " + address + ": it is in use", "Set another listen address");
        }
    }

    @Override
    public Connection connect(Endpoint address, List<X509Certificate> roots) {
        List<SimulatedStream> opened = new ArrayList<>();
        return new Connection() {
            @Override
            public MessageStream open(String method) {
                SimulatedStream stream = SimulatedStream.dial(SimulatedNetwork.this, address, method);
                opened.retainAll(streams);
                opened.add(stream);
                return stream;
            }

            @Override
            public void close() {
                opened.forEach(SimulatedStream::abort);
            }
        };
    }

    /** Does nothing, as certificate chains are not simulated. */
    @Override
    public void trustClients(List<X509Certificate> roots) {}

    @Override
    public ByteString serverCertificateHash() {
        return host.certificateHash();
    }

    @Override
    public Optional<X509Certificate> serverCertificate() {
        return host.certificate();
    }

    @Override
    public Optional<X509Certificate> clientCertificate() {
        return host.certificate();
    }

    @Override
    public ByteString clientCertificateHash() {
        return host.certificateHash();
    }

    @Override
    public boolean requiresClientCertificates() {
        return true;
    }

    Simulation simulation() {
        return simulation;
    }

    Host host() {
        return host;
    }

    EventLoop loop() {
        return loop;
    }

    PreAuthLimits preAuthLimits() {
        return preAuthLimits;
    }

    Refusals refusals() {
        return refusals;
    }

    @Nullable
    Consumer<MessageStream> handler(int port, String method) {
        return ports.getOrDefault(port, Map.of()).get(method);
    }

    boolean listensOn(int port) {
        return ports.containsKey(port);
    }

    void opened(SimulatedStream stream) {
        streams.add(stream);
    }

    void ended(SimulatedStream stream) {
        streams.remove(stream);
    }

    void resetAll() {
        List.copyOf(streams).forEach(SimulatedStream::abort);
    }

    /** Fails every stream to the hosts that {@code remotes} accepts, as a broken network would. */
    void fail(Predicate<Host> remotes, String cause) {
        streams.stream()
                .filter(stream -> remotes.test(stream.remote()))
                .toList()
                .forEach(stream -> stream.fail(cause));
    }
}
