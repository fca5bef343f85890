package dev.blockvine.node;

/** What another member has gossiped or sent. Immutable. Only Blockvine implements this. */
public interface Message {
    /** Who signed it, whoever passed it on. */
    Member from();

    /** The topic that it was sent under. */
    String topic();

    /** A copy of its content. */
    byte[] data();

    /** True if it was sent to this node alone. */
    boolean isDirect();
}
