package dev.blockvine.localnet.internal;

import dev.blockvine.runtime.internal.SetupException;
import java.util.ServiceLoader;

/**
 * Names the program that runs one node as a process. Its arguments are {@code peer} or {@code orderer}, and then that
 * command's options.
 */
public interface NodeProgram {
    String mainClass();

    /**
     * Finds the program on the class path, for a caller whose module cannot depend on the program's class.
     *
     * @throws SetupException if no such program is on the class path
     */
    static NodeProgram installed() {
        return ServiceLoader.load(NodeProgram.class, NodeProgram.class.getClassLoader())
                .findFirst()
                .orElseThrow(() -> new SetupException(
                        "Real processes need the blockvine command",
                        "Add dev.blockvine:blockvine-cli to the class path"));
    }
}
