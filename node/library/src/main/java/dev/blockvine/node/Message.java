package dev.blockvine.node;

/** A message that another member has gossiped, or has sent to this node. Immutable. Only Blockvine implements this. */
public interface Message {
    /** Returns the member that signed the message, which need not be the one that forwarded it. */
    Member from();

    /** Returns the topic that the message was sent under. */
    String topic();

    /** Returns a copy of the message's content. */
    byte[] data();

    /** Returns true if the message was sent to this node alone. */
    boolean isDirect();
}
