package dev.blockvine.kafka.internal;

/** The topic cannot serve this chain. The message has the cause and the remedy. */
final class UnusableTopicException extends Exception {
    private static final long serialVersionUID = 1L;

    UnusableTopicException(String why) {
        super(why);
    }
}
