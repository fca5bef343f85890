package dev.blockvine.runtime.internal.live;

import static org.assertj.core.api.Assertions.assertThat;

import dev.blockvine.runtime.internal.Endpoint;
import java.util.Map;
import java.util.Properties;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

class ProxiesTest {
    private static final Endpoint FAR = new Endpoint("peer.example.com", 7051);

    @ParameterizedTest
    @CsvSource(delimiter = '|', textBlock = """
            ''                        | peer.example.com:7051 | true
            ''                        | localhost:7051        | false
            ''                        | 127.8.9.1:7051        | false
            ''                        | [::1]:7051            | false
            *                         | 192.0.2.1:7051        | false
            example.com               | example.com:7051      | false
            ' a , EXAMPLE.com '       | Peer.Example.com:7051 | false
            example.com               | badexample.com:7051   | true
            .example.com              | example.com:7051      | true
            .example.com              | a.b.example.com:7051  | false
            *.example.com             | example.com:7051      | true
            *.example.com             | peer.example.com:7051 | false
            peer0_org2:7051           | peer0_org2:7051       | false
            peer0_org2:7051           | peer0_org2:7050       | true
            192.0.2.1                 | 192.0.2.1:7051        | false
            2.1                       | 192.0.2.1:7051        | true
            192.0.2.1:7050            | 192.0.2.1:7051        | true
            192.0.2.0/25              | 192.0.2.127:7051      | false
            192.0.2.0/25              | 192.0.2.128:7051      | true
            192.0.2.0/33              | 192.0.2.0:7051        | true
            0.0.0.0/0                 | peer.example.com:7051 | true
            0.0.0.0/0                 | [2001:db8::1]:7051    | true
            2001:db8::/32             | [2001:db8::1]:7051    | false
            2001:db8:0::1             | [2001:db8::1]:7051    | false
            [2001:db8::1]:7051        | [2001:db8::1]:7051    | false
            [2001:db8::1]:7050        | [2001:db8::1]:7051    | true
            ',:7051,/,[,]:,x/999'     | peer.example.com:7051 | true
            """)
    void noProxyIsReadAsInFabric(String list, String target, boolean isProxied) {
        Proxies proxies = Proxies.of(Map.of("HTTPS_PROXY", "proxy:3128", "NO_PROXY", list));
        assertThat(proxies.addressFor(Endpoint.parse(target).orElseThrow()).isPresent())
                .isEqualTo(isProxied);
    }

    @ParameterizedTest
    @CsvSource(delimiter = '|', textBlock = """
            proxy:3128                     | proxy:3128 |     | ''
            http://my_proxy:3128/          | my_proxy:3128 |  | ''
            https://proxy                  | proxy:443  |     | ''
            http://[::1]:8080              | [::1]:8080 |     | ''
            me@proxy:1                     | proxy:1    | me  | ''
            http://m%65:a+b:c@d%2F@proxy:1 | proxy:1    | me  | a+b:c@d/
            """)
    void theProxyIsAUrlOrAnAddress(String url, String address, String user, String password) {
        assertThat(Proxies.of(Map.of("https_proxy", url)).proxyFor(FAR))
                .contains(new Proxies.Proxy(Endpoint.parse(address).orElseThrow(), user, password));
    }

    @ParameterizedTest
    @ValueSource(strings = {"", "http://", "a b", "http://proxy:port", "http://me:%zz@proxy:1"})
    void whatIsNoProxyIsIgnored(String url) {
        assertThat(Proxies.of(Map.of("HTTPS_PROXY", url, "HTTP_PROXY", "other:1"))
                        .addressFor(FAR))
                .isEmpty();
    }

    @ParameterizedTest
    @CsvSource({"peer.example.com, true", "peer_0.my_net, true", "peer_0.near, false"})
    void theJvmsProxyCountsWithoutTheVariable(String host, boolean isProxied) {
        Properties before = (Properties) System.getProperties().clone();
        try {
            System.setProperty("https.proxyHost", "my_proxy");
            System.setProperty("https.proxyPort", "3128");
            System.setProperty("http.nonProxyHosts", "*.near");
            assertThat(Proxies.NONE.addressFor(new Endpoint(host, 7051)).orElse(null))
                    .isEqualTo(isProxied ? new Endpoint("my_proxy", 3128) : null);
        } finally {
            System.setProperties(before);
        }
    }

    @Test
    void theVariableInCapitalsWinsUnlessItIsEmpty() {
        assertThat(Proxies.of(Map.of("HTTPS_PROXY", "a:1", "https_proxy", "b:1"))
                        .address())
                .contains(new Endpoint("a", 1));
        assertThat(Proxies.of(Map.of("HTTPS_PROXY", "", "https_proxy", "b:1")).address())
                .contains(new Endpoint("b", 1));
    }
}
