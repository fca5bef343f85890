package dev.blockvine.node.server.internal;

import dev.blockvine.node.common.internal.settings.NodeFile;
import dev.blockvine.node.orderer.internal.settings.OrdererFile;
import dev.blockvine.node.peer.internal.settings.PeerFile;
import dev.blockvine.trust.internal.files.YamlFile;
import java.nio.file.Path;
import java.util.Map;

/** Reads a settings file without knowing beforehand whether it is a peer's or an orderer's. */
public final class NodeFiles {
    private NodeFiles() {}

    /** Reads a peer's file or an orderer's, whichever it is. */
    public static NodeFile read(Path file, Map<String, String> environment) {
        return YamlFile.read(file).below("General").isEmpty()
                ? PeerFile.read(file, environment)
                : OrdererFile.read(file, environment);
    }
}
