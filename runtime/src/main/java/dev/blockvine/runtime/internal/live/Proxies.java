package dev.blockvine.runtime.internal.live;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.blockvine.runtime.internal.Endpoint;
import dev.blockvine.runtime.internal.Text;
import io.grpc.netty.shaded.io.netty.handler.proxy.ProxyConnectException;
import java.net.Authenticator;
import java.net.ConnectException;
import java.net.InetSocketAddress;
import java.net.MalformedURLException;
import java.net.NoRouteToHostException;
import java.net.PasswordAuthentication;
import java.net.ProxySelector;
import java.net.URI;
import java.net.URISyntaxException;
import java.net.URL;
import java.net.URLDecoder;
import java.net.UnknownHostException;
import java.util.HashMap;
import java.util.Locale;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Decides which connections go through an HTTP proxy, by the variables {@code HTTPS_PROXY} and {@code NO_PROXY} as
 * Fabric reads them. If they name no proxy, the JVM's proxy settings apply.
 */
public final class Proxies {
    public static final Proxies NONE = new Proxies(null, new NoProxy(""));

    private static final Logger log = LoggerFactory.getLogger(Proxies.class);
    private static final Pattern FORM =
            Pattern.compile("(?:[A-Za-z][A-Za-z0-9+.-]*://)?(?:([^/?#:]*)(?::([^/?#]*))?@)?([^/?#@]+)(?:[/?#].*)?");
    private static final Set<String> VARIABLES = Set.of("HTTPS_PROXY", "https_proxy", "NO_PROXY", "no_proxy");
    private static final String DEFAULT_PORT = ":443";

    private final @Nullable Proxy proxy;
    private final NoProxy exceptions;

    /** @param user the user name, or null if the proxy needs no login */
    record Proxy(Endpoint address, @Nullable String user, String password) {
        /**
         * Explains why a connection through this proxy has failed. The only socket that is opened goes to the proxy, so
         * a failure to connect means that the proxy is unreachable.
         */
        String explain(Throwable failure) {
            String cause = Text.rootCause(failure);
            if (failure instanceof ProxyConnectException) {
                return "the proxy " + address + " does not put the call through (" + cause
                        + "); check the address, and the proxy's password and rules";
            }
            return failure instanceof ConnectException
                            || failure instanceof NoRouteToHostException
                            || failure instanceof UnknownHostException
                    ? "the proxy " + address + " cannot be reached (" + cause
                            + "); start it, or correct HTTPS_PROXY or https.proxyHost"
                    : cause + " (through the proxy " + address + ")";
        }

        @Override
        public String toString() {
            return address.toString();
        }
    }

    private Proxies(@Nullable Proxy proxy, NoProxy exceptions) {
        this.proxy = proxy;
        this.exceptions = exceptions;
    }

    /**
     * Reads the proxy variables. As in Fabric, a proxy that does not parse is ignored. The warning does not quote the variable's value, which may hold a password.
     */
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

    /** Returns those variables of the environment that choose a proxy. */
    public static Map<String, String> variablesIn(Map<String, String> environment) {
        Map<String, String> variables = new HashMap<>(environment);
        variables.keySet().retainAll(VARIABLES);
        return variables;
    }

    /** Returns the proxy's address, if the environment names one. */
    public Optional<Endpoint> address() {
        return Optional.ofNullable(proxy).map(Proxy::address);
    }

    /** Returns the proxy's address, if {@code target} is dialled through a proxy. */
    public Optional<Endpoint> addressFor(Endpoint target) {
        return proxyFor(target).map(Proxy::address);
    }

    Optional<Proxy> proxyFor(Endpoint target) {
        return proxy == null ? ofJvm(target) : Optional.of(proxy).filter(unused -> !exceptions.covers(target));
    }

    /**
     * Chooses a proxy as gRPC would, by properties such as {@code https.proxyHost}. Unlike gRPC, it also handles a host
     * with an underscore.
     */
    private static Optional<Proxy> ofJvm(Endpoint target) {
        try {
            URI uri = new URI("https://" + new Endpoint(target.host().replaceFirst("%.*", ""), target.port()));
            return Optional.ofNullable(ProxySelector.getDefault())
                    .flatMap(selector -> selector.select(uri).stream().findFirst())
                    .map(java.net.Proxy::address)
                    .map(address -> withJvmsPassword((InetSocketAddress) address));
        } catch (URISyntaxException | IllegalArgumentException isNoAddress) {
            return Optional.empty();
        }
    }

    private static Proxy withJvmsPassword(InetSocketAddress socket) {
        Endpoint address = new Endpoint(socket.getHostString(), socket.getPort());
        URL url;
        try {
            url = new URI("https://" + address).toURL();
        } catch (URISyntaxException | MalformedURLException e) {
            url = null;
        }
        PasswordAuthentication login = Authenticator.requestPasswordAuthentication(
                address.host(),
                socket.getAddress(),
                address.port(),
                "https",
                "",
                null,
                url,
                Authenticator.RequestorType.PROXY);
        return login == null
                ? new Proxy(address, null, "")
                : new Proxy(address, login.getUserName(), new String(login.getPassword()));
    }

    private static String variable(Map<String, String> environment, String name) {
        String value = environment.getOrDefault(name, "");
        return (value.isEmpty() ? environment.getOrDefault(name.toLowerCase(Locale.ROOT), "") : value).strip();
    }

    /** Parses a proxy's URL. The scheme is ignored, as Fabric always speaks plain HTTP to the proxy. */
    private static Optional<Proxy> parse(String url) {
        Matcher parts = FORM.matcher(url);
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
