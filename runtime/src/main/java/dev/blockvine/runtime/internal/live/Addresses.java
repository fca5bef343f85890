package dev.blockvine.runtime.internal.live;

import dev.blockvine.runtime.internal.Endpoint;
import io.grpc.Attributes;
import io.grpc.Grpc;
import java.net.InetSocketAddress;
import java.net.SocketAddress;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/** Names the other end of a connection. A user's server may have a transport without IP addresses. */
final class Addresses {
    private Addresses() {}

    /** Returns the host of an address. The limits on unauthenticated callers are counted by host. */
    static String host(@Nullable SocketAddress address) {
        return name(address, Endpoint::host);
    }

    /** Returns the host and port of a call's client. */
    static String client(Attributes call) {
        return name(call.get(Grpc.TRANSPORT_ATTR_REMOTE_ADDR), Endpoint::toString);
    }

    private static String name(@Nullable SocketAddress address, Function<Endpoint, String> form) {
        return address instanceof InetSocketAddress inet
                ? form.apply(new Endpoint(inet.getHostString(), inet.getPort()))
                : "an unknown address";
    }
}
