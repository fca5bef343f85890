package dev.blockvine.gossip.internal;

import dev.blockvine.proto.internal.InvalidDataException;

/** Handles one kind of message from other nodes. */
public interface MessageHandler<M> {
    /** @throws InvalidDataException if the message is malformed; the caller then counts it as dropped */
    void handle(Link from, M message) throws InvalidDataException;
}
