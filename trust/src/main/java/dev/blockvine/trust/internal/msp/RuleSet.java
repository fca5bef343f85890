package dev.blockvine.trust.internal.msp;

import com.google.protobuf.ByteString;
import com.google.protobuf.Message;
import com.google.protobuf.Parser;
import dev.blockvine.proto.internal.InvalidDataException;
import dev.blockvine.proto.internal.Wire;

/** The two sets of rules by which identities, MSPs and configuration updates are judged. */
public enum RuleSet {
    /** Fabric's own rules, by which everything new is judged. */
    FABRIC,

    /**
     * The first release's rules, which follow Java's own certificate validation (PKIX). They must
     * never change, for two reasons. Ledgers that the first release wrote hold blocks that pass
     * only these rules. And orderers of every release have to cut the same blocks from a shared
     * log's records of format version 1.
     */
    VERSION_1;

    /**
     * Parses a message, such as an identity or a policy's principal, that is disregarded if it does
     * not parse. Under Fabric's rules this accepts what Go's protobuf parser accepts, so that both
     * disregard the same messages.
     */
    public <T extends Message> T parse(Parser<T> parser, ByteString bytes, String what) throws InvalidDataException {
        return this == FABRIC ? Wire.parseAsGo(parser, bytes, what) : Wire.parseAsJava(parser, bytes, what);
    }

    /** Parses a message that an orderer is asked to put into a block, where every peer has to be able to read it. */
    public <T extends Message> T parseOrdered(Parser<T> parser, ByteString bytes, String what)
            throws InvalidDataException {
        return this == FABRIC ? Wire.parseStrictly(parser, bytes, what) : Wire.parseAsJava(parser, bytes, what);
    }
}
