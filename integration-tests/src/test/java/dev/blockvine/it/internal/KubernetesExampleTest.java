package dev.blockvine.it.internal;

import static org.assertj.core.api.Assertions.assertThat;

import dev.blockvine.node.peer.internal.settings.PeerFile;
import dev.blockvine.trust.internal.files.YamlFile;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Map;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** Checks as much of the Kubernetes example as can be checked without a cluster. */
class KubernetesExampleTest {
    private static final String POD = "spec.template.spec.";

    @TempDir
    Path temp;

    private YamlFile read(String name, String text) throws IOException {
        return YamlFile.read(Files.writeString(temp.resolve(name), text));
    }

    private static String text(YamlFile yaml, String key) {
        return yaml.get(key).orElseThrow().text();
    }

    @Test
    void itsSettingsLoadAndAgreeWithItsProbesAndItsSecret() throws IOException {
        String[] documents = Files.readString(Outside.ROOT.resolve("deploy/kubernetes/sidecar.yaml"))
                .split("(?m)^---$", -1);
        YamlFile core = read("core.yaml", text(read("map.yaml", documents[0]), "data.core.yaml"));
        YamlFile set = read("set.yaml", documents[2]);

        assertThat(PeerFile.read(core.path(), Map.of()).settings().fabric().routes())
                .hasSize(1);
        for (String probe : List.of("startupProbe", "livenessProbe", "readinessProbe")) {
            assertThat(text(core, "operations.listenAddress"))
                    .endsWith(":" + text(set, POD + "initContainers.0." + probe + ".httpGet.port"));
        }
        List<String> mounted = set.below(POD + "volumes").stream()
                .filter(value -> value.key().endsWith(".path"))
                .map(value -> "../identity/" + value.text())
                .toList();
        assertThat(core.all())
                .filteredOn(
                        value -> value.key().contains(".tls.") && value.key().contains(".file"))
                .extracting(YamlFile.Value::text)
                .isNotEmpty()
                .isSubsetOf(mounted);
    }
}
