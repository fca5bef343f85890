package dev.blockvine.runtime.internal.live;

import static java.util.Objects.requireNonNull;

import dev.blockvine.runtime.internal.Endpoint;
import dev.blockvine.runtime.internal.Text;
import io.grpc.EquivalentAddressGroup;
import io.grpc.HttpConnectProxiedSocketAddress;
import io.grpc.NameResolver;
import io.grpc.Status;
import io.grpc.StatusOr;
import java.io.IOException;
import java.net.InetSocketAddress;
import java.net.SocketAddress;
import java.net.URI;
import java.net.URISyntaxException;
import java.net.UnknownHostException;
import java.util.List;
import java.util.Optional;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/**
 * Tells gRPC where to connect for one endpoint: to the host's addresses, or to a proxy. gRPC's own resolver reads the
 * endpoint as a URI, and so rejects some host names that Fabric accepts, such as names with an underscore.
 */
final class HostResolver extends NameResolver {
    private static final String SCHEME = "blockvine";
    static final String TARGET = SCHEME + ":///node";

    private final Endpoint target;
    private final Transport transport;
    private final Consumer<Optional<Proxies.Proxy>> onRoute;
    private final Args args;
    // These two fields are confined to gRPC's synchronization context.
    private @Nullable Listener2 listener;
    private boolean resolving;

    private HostResolver(Endpoint target, Transport transport, Consumer<Optional<Proxies.Proxy>> onRoute, Args args) {
        this.onRoute = onRoute;
        this.target = target;
        this.transport = transport;
        this.args = args;
    }

    /** @param onRoute is told which proxy is dialled, if any, on any thread */
    static NameResolver.Factory factory(
            Endpoint target, Transport transport, Consumer<Optional<Proxies.Proxy>> onRoute) {
        return new NameResolver.Factory() {
            @Override
            public NameResolver newNameResolver(URI unused, Args args) {
                return new HostResolver(target, transport, onRoute, args);
            }

            @Override
            public String getDefaultScheme() {
                return SCHEME;
            }
        };
    }

    /**
     * Returns the target without an IPv6 zone, since gRPC parses the result as a URI's authority, which cannot hold a zone. A malformed target gives the text "invalid".
     */
    @Override
    public String getServiceAuthority() {
        return isWellFormed(target)
                ? new Endpoint(target.host().replaceFirst("%.*", ""), target.port()).toString()
                : "invalid";
    }

    @Override
    public void start(Listener2 listener) {
        this.listener = listener;
        refresh();
    }

    @Override
    public void refresh() {
        if (listener == null || resolving) {
            return;
        }
        resolving = true;
        requireNonNull(args.getOffloadExecutor()).execute(() -> {
            StatusOr<List<EquivalentAddressGroup>> found = resolve();
            args.getSynchronizationContext().execute(() -> report(found));
        });
    }

    @Override
    public void shutdown() {
        listener = null;
    }

    private void report(StatusOr<List<EquivalentAddressGroup>> found) {
        resolving = false;
        if (listener != null) {
            Status unused = listener.onResult2(
                    ResolutionResult.newBuilder().setAddressesOrError(found).build());
        }
    }

    private StatusOr<List<EquivalentAddressGroup>> resolve() {
        try {
            return StatusOr.fromValue(
                    routes().stream().map(EquivalentAddressGroup::new).toList());
        } catch (IOException | RuntimeException e) {
            return StatusOr.fromStatus(Status.UNAVAILABLE.withCause(e));
        }
    }

    private List<? extends SocketAddress> routes() throws IOException {
        if (!isWellFormed(target)) {
            throw new UnknownHostException(Text.safe(target.toString()) + " is not host:port");
        }
        InetSocketAddress unresolved = InetSocketAddress.createUnresolved(target.host(), target.port());
        Optional<Proxies.Proxy> proxy = transport.proxies().proxyFor(target);
        onRoute.accept(proxy);
        if (proxy.isPresent()) {
            // It is the proxy that looks up the target's host.
            return lookUp(proxy.get().address()).stream()
                    .map(address -> HttpConnectProxiedSocketAddress.newBuilder()
                            .setProxyAddress(address)
                            .setTargetAddress(unresolved)
                            .setUsername(proxy.get().user())
                            .setPassword(
                                    proxy.get().user() == null
                                            ? null
                                            : proxy.get().password())
                            .build())
                    .toList();
        }
        return lookUp(target);
    }

    private List<InetSocketAddress> lookUp(Endpoint endpoint) throws UnknownHostException {
        return transport.lookup().addressesOf(endpoint.host()).stream()
                .map(address -> new InetSocketAddress(address, endpoint.port()))
                .toList();
    }

    private static boolean isWellFormed(Endpoint endpoint) {
        String host = endpoint.host();
        return Endpoint.of(host, endpoint.port()).filter(endpoint::equals).isPresent()
                && (!host.contains(":") || fitsUri(host.replaceFirst("%.*", "")));
    }

    private static boolean fitsUri(String host) {
        try {
            return new URI("https", host, null, null).getHost() != null;
        } catch (URISyntaxException e) {
            return false;
        }
    }
}
