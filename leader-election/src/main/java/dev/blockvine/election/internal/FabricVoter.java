package dev.blockvine.election.internal;

/** What a Fabric peer of the organisation means to this node's election. */
public enum FabricVoter {
    /** It counts this node's ballots, so the lower ID wins. */
    EQUAL,

    /** It takes no notice of this node's ballots. If it stands, this node gives way, or there would be two leaders. */
    DEAF,

    /** It may get its own blocks from this node or one like it, so following it could leave everyone waiting. */
    IGNORED
}
