package dev.blockvine.runtime.internal.live;

import dev.blockvine.runtime.internal.Endpoint;
import java.math.BigInteger;
import java.net.InetAddress;
import java.util.Arrays;
import java.util.List;
import java.util.Locale;
import java.util.Optional;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/**
 * The addresses that are dialled directly although there is a proxy: loopback, and those that {@code NO_PROXY} lists.
 */
final class NoProxy {
    private static final Pattern NETWORK = Pattern.compile("(.+)/(\\d{1,3})");
    private static final Pattern WITH_PORT = Pattern.compile("(\\[.+]|[^:]+):(\\d*)");

    private final List<String> entries;

    NoProxy(String list) {
        entries = Arrays.stream(list.toLowerCase(Locale.ROOT).split(","))
                .map(String::strip)
                .filter(entry -> !entry.isEmpty())
                .toList();
    }

    boolean covers(Endpoint target) {
        String host = target.host().toLowerCase(Locale.ROOT);
        Optional<InetAddress> ip = HostNames.literal(host);
        return host.equals("localhost")
                || ip.filter(InetAddress::isLoopbackAddress).isPresent()
                || entries.stream().anyMatch(entry -> covers(entry, host, ip, target.port()));
    }

    private static boolean covers(String entry, String host, Optional<InetAddress> ip, int port) {
        if (entry.equals("*")) {
            return true;
        }
        Matcher network = NETWORK.matcher(entry);
        if (network.matches()) {
            return ip.isPresent() && isWithin(ip.get(), network.group(1), Integer.parseInt(network.group(2)));
        }
        Matcher withPort = WITH_PORT.matcher(entry);
        String listed = entry;
        if (withPort.matches()) {
            if (!withPort.group(2).isEmpty() && !withPort.group(2).equals(Integer.toString(port))) {
                return false;
            }
            listed = withPort.group(1);
        }
        return ip.isPresent() ? ip.equals(HostNames.literal(listed)) : isInDomain(host, listed);
    }

    /**
     * Returns true if the host is the listed domain or below it. A domain that begins with a dot, or with a star and a
     * dot, stands only for the hosts below it.
     */
    private static boolean isInDomain(String host, String listed) {
        String domain = listed.startsWith("*.") ? listed.substring(1) : listed;
        return domain.startsWith(".") ? host.endsWith(domain) : host.equals(domain) || host.endsWith("." + domain);
    }

    private static boolean isWithin(InetAddress address, String network, int prefixBits) {
        byte[] own = address.getAddress();
        int hostBits = own.length * Byte.SIZE - prefixBits;
        return HostNames.literal(network)
                .map(InetAddress::getAddress)
                .filter(base -> base.length == own.length && hostBits >= 0)
                .filter(base ->
                        new BigInteger(1, base).xor(new BigInteger(1, own)).bitLength() <= hostBits)
                .isPresent();
    }
}
