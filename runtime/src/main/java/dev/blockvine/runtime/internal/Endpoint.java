package dev.blockvine.runtime.internal;

import java.util.Optional;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/** A host name or IP address, and a port. */
public record Endpoint(String host, int port) {
    public static final int MAX_PORT = 65_535;
    private static final Pattern FORM =
            Pattern.compile("(?:\\[([0-9A-Za-z:.%]{2,64})]|([A-Za-z0-9._-]{1,253})):(\\d{1,5})");

    /** Reads {@code host:port} or {@code [ipv6]:port}; empty if the text is neither. */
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
        return parse(new Endpoint(host, port).toString());
    }

    @Override
    public String toString() {
        return (host.contains(":") ? "[" + host + "]" : host) + ":" + port;
    }
}
