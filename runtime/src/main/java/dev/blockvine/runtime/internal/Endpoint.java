package dev.blockvine.runtime.internal;

import java.util.Optional;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/** A host name or IP address, and a port. */
public record Endpoint(String host, int port) {
    public static final int MAX_PORT = 65_535;
    private static final Pattern FORM = Pattern.compile(
            "(?:(?i:dns|passthrough):(?:///|/)?)?(?:\\[([\\w:.%-]{2,253})]|([\\w.-]{1,253})):\\+?0*(\\d{1,5})");

    /**
     * Strips the brackets from an IPv6 host. Hosts in Fabric's settings and configs may have
     * brackets, because Fabric appends a colon and the port to them.
     */
    public Endpoint {
        if (host.startsWith("[") && host.endsWith("]")) {
            host = host.substring(1, host.length() - 1);
        }
    }

    /**
     * Parses {@code host:port} or {@code [ipv6]:port}, and returns empty for any other text. As in
     * Fabric, the address may be prefixed with one of gRPC's schemes: {@code dns:}, {@code dns:/}
     * or {@code dns:///}, or the same with {@code passthrough}.
     */
    public static Optional<Endpoint> parse(String text) {
        Matcher form = FORM.matcher(text);
        if (!form.matches()) {
            return Optional.empty();
        }
        int port = Integer.parseInt(form.group(3));
        String host = form.group(1) != null ? form.group(1) : form.group(2);
        return port >= 1 && port <= MAX_PORT ? Optional.of(new Endpoint(host, port)) : Optional.empty();
    }

    public static Optional<Endpoint> of(String host, int port) {
        Endpoint given = new Endpoint(host, port);
        return parse(given.toString()).filter(given::equals);
    }

    @Override
    public String toString() {
        return (host.contains(":") ? "[" + host + "]" : host) + ":" + port;
    }

    /** Returns true if the host is written as this machine's loopback. No name is looked up. */
    public static boolean isLoopback(String host) {
        return host.matches("localhost|::1|127(\\.\\d+){3}");
    }
}
