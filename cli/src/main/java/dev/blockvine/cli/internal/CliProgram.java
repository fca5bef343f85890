package dev.blockvine.cli.internal;

import dev.blockvine.localnet.internal.NodeProgram;

/** Names the {@code blockvine} command as the program that runs the nodes of a local network. */
public final class CliProgram implements NodeProgram {
    @Override
    public String mainClass() {
        return Main.class.getName();
    }
}
