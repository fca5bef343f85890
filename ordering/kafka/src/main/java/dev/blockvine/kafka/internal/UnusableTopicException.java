package dev.blockvine.kafka.internal;

/** Thrown when a topic cannot serve a channel's chain. The message gives the cause and the remedy. */
final class UnusableTopicException extends Exception {
    private static final long serialVersionUID = 1L;

    UnusableTopicException(String why) {
        super(why);
    }
}
