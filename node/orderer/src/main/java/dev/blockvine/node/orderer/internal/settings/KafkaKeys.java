package dev.blockvine.node.orderer.internal.settings;

import com.google.protobuf.ByteString;
import dev.blockvine.node.common.internal.settings.Settings;
import dev.blockvine.ordering.internal.KafkaSettings;
import dev.blockvine.proto.internal.InvalidDataException;
import dev.blockvine.runtime.internal.SetupException;
import dev.blockvine.runtime.internal.Text;
import dev.blockvine.trust.internal.files.KeyFiles;
import dev.blockvine.trust.internal.files.YamlFile;
import dev.blockvine.trust.internal.x509.Pem;
import java.io.IOException;
import java.io.StringReader;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Properties;
import java.util.stream.Collectors;

/**
 * Reads the settings with which an orderer reaches Kafka: Fabric's {@code Kafka} section, and two settings of
 * Blockvine's own.
 */
record KafkaKeys(Settings settings) {
    static final String BROKERS = "blockvine.kafka.brokers";
    static final String PROPERTIES = "blockvine.kafka.clientProperties";

    KafkaSettings read() {
        Map<String, String> client = new HashMap<>();
        boolean tls = settings.flag("Kafka.TLS.Enabled", false);
        boolean sasl = settings.flag("Kafka.SASLPlain.Enabled", false);
        if (tls || sasl) {
            client.put("security.protocol", (sasl ? "SASL_" : "") + (tls ? "SSL" : "PLAINTEXT"));
        }
        if (tls) {
            addTls(client);
        }
        if (sasl) {
            client.put("sasl.mechanism", "PLAIN");
            client.put(
                    "sasl.jaas.config",
                    "org.apache.kafka.common.security.plain.PlainLoginModule required username="
                            + quoted("Kafka.SASLPlain.User") + " password=" + quoted("Kafka.SASLPlain.Password") + ";");
        }
        settings.value(PROPERTIES).ifPresent(file -> addProperties(client, file));
        return new KafkaSettings(
                settings.list(BROKERS).stream().map(Settings::endpoint).toList(),
                Map.copyOf(client),
                settings.count("Kafka.Topic.ReplicationFactor", 0, Short.MAX_VALUE));
    }

    private void addTls(Map<String, String> client) {
        ByteString roots = pem("Kafka.TLS.RootCAs");
        if (!roots.isEmpty()) {
            client.put("ssl.truststore.type", "PEM");
            client.put("ssl.truststore.certificates", roots.toStringUtf8());
        }
        ByteString certificate = pem("Kafka.TLS.Certificate");
        ByteString key = pem("Kafka.TLS.PrivateKey");
        if (certificate.isEmpty() != key.isEmpty()) {
            throw new SetupException(
                    "Only one of Kafka.TLS.Certificate and Kafka.TLS.PrivateKey is set", "Set both, or neither");
        }
        if (!key.isEmpty()) {
            try {
                client.put("ssl.keystore.type", "PEM");
                client.put("ssl.keystore.certificate.chain", certificate.toStringUtf8());
                // Kafka's client reads a private key only in the PKCS#8 encoding.
                client.put(
                        "ssl.keystore.key",
                        Pem.encode(
                                        Pem.PRIVATE_KEY,
                                        ByteString.copyFrom(Pem.privateKey(key).getEncoded()))
                                .toStringUtf8());
            } catch (InvalidDataException e) {
                throw new SetupException(
                        "Kafka.TLS.PrivateKey is unusable: " + e.reason(),
                        "Give an unencrypted ECDSA key, or another through " + PROPERTIES);
            }
        }
    }

    /**
     * Reads PEM text. As in Fabric, the setting holds the text itself, a list of such texts, or a subkey {@code File}
     * with a path.
     */
    private ByteString pem(String key) {
        Optional<YamlFile.Value> file = settings.scalar(key + ".File");
        if (file.isPresent()) {
            return KeyFiles.readPem(settings.path(file.get()), file.get().key());
        }
        List<YamlFile.Value> texts = settings.scalar(key).map(List::of).orElseGet(() -> settings.list(key));
        for (YamlFile.Value text : texts) {
            if (!text.text().contains("-----BEGIN ")) {
                throw new SetupException(
                        key + " (" + text.origin() + ") is not PEM text", "To name a file, set " + key + ".File");
            }
        }
        return ByteString.copyFromUtf8(texts.stream().map(YamlFile.Value::text).collect(Collectors.joining("\n")));
    }

    private String quoted(String key) {
        return '"'
                + settings.required(key)
                        .text()
                        .replace("\\", "\\\\")
                        .replace("\"", "\\\"")
                        .replace("\n", "\\n")
                + '"';
    }

    private void addProperties(Map<String, String> client, YamlFile.Value file) {
        Properties properties = new Properties();
        try {
            properties.load(new StringReader(
                    KeyFiles.readPem(settings.path(file), file.key()).toStringUtf8()));
        } catch (IOException | IllegalArgumentException e) {
            throw YamlFile.wrong(file, "Name a file of Kafka's client properties: " + Text.cause(e));
        }
        properties.stringPropertyNames().forEach(name -> client.put(name, properties.getProperty(name)));
    }
}
