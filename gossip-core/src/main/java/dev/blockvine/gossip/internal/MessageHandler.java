package dev.blockvine.gossip.internal;

import dev.blockvine.proto.internal.InvalidDataException;

/** Takes one kind of message. */
public interface MessageHandler<M> {
    /** @throws InvalidDataException to have the message counted as malformed */
    void handle(Link from, M message) throws InvalidDataException;
}
