package dev.blockvine.runtime.internal.live;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.blockvine.runtime.internal.Endpoint;
import java.net.URLDecoder;
import java.util.Locale;
import java.util.Map;
import java.util.Optional;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Which dials go through an HTTP proxy, by the variables {@code HTTPS_PROXY} and {@code NO_PROXY} as Fabric reads them. */
public final class Proxies {
    public static final Proxies NONE = new Proxies(null, new NoProxy(""));

    private static final Logger log = LoggerFactory.getLogger(Proxies.class);
    private static final Pattern URL =
            Pattern.compile("(?:[A-Za-z][A-Za-z0-9+.-]*://)?(?:([^/?#:]*)(?::([^/?#]*))?@)?([^/?#@]+)(?:[/?#].*)?");
    private static final String DEFAULT_PORT = ":443";

    private final @Nullable Proxy proxy;
    private final NoProxy exceptions;

    /** @param user null if the proxy asks for no password */
    record Proxy(Endpoint address, @Nullable String user, String password) {
        @Override
        public String toString() {
            return address.toString();
        }
    }

    private Proxies(@Nullable Proxy proxy, NoProxy exceptions) {
        this.proxy = proxy;
        this.exceptions = exceptions;
    }

    /** As in Fabric, a proxy that does not parse is passed over. The warning leaves it out, as it may hold a password. */
    public static Proxies of(Map<String, String> environment) {
        String url = variable(environment, "HTTPS_PROXY");
        Optional<Proxy> proxy = parse(url);
        if (proxy.isEmpty() && !url.isEmpty()) {
            log.warn("HTTPS_PROXY is no address of a proxy, so other nodes are dialled directly."
                    + " Write http://host:port or http://user:password@host:port.");
        }
        return proxy.map(found -> new Proxies(found, new NoProxy(variable(environment, "NO_PROXY"))))
                .orElse(NONE);
    }

    /** The proxy's address, if there is a proxy. */
    public Optional<Endpoint> address() {
        return Optional.ofNullable(proxy).map(Proxy::address);
    }

    /** The proxy's address, if {@code target} is dialled through it. */
    public Optional<Endpoint> addressFor(Endpoint target) {
        return proxyFor(target).map(Proxy::address);
    }

    Optional<Proxy> proxyFor(Endpoint target) {
        return Optional.ofNullable(proxy).filter(unused -> !exceptions.covers(target));
    }

    private static String variable(Map<String, String> environment, String name) {
        String value = environment.getOrDefault(name, "");
        return (value.isEmpty() ? environment.getOrDefault(name.toLowerCase(Locale.ROOT), "") : value).strip();
    }

    /** The scheme makes no difference: Fabric speaks plain HTTP to the proxy whatever it is. */
    private static Optional<Proxy> parse(String url) {
        Matcher parts = URL.matcher(url);
        if (!parts.matches()) {
            return Optional.empty();
        }
        try {
            String user = parts.group(1) == null ? null : unescape(parts.group(1));
            String password = parts.group(2) == null ? "" : unescape(parts.group(2));
            return Endpoint.parse(parts.group(3))
                    .or(() -> Endpoint.parse(parts.group(3) + DEFAULT_PORT))
                    .map(address -> new Proxy(address, user, password));
        } catch (IllegalArgumentException badEscape) {
            return Optional.empty();
        }
    }

    private static String unescape(String text) {
        return URLDecoder.decode(text.replace("+", "%2B"), UTF_8);
    }
}
