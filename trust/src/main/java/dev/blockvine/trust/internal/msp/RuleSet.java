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
     * The rules of format version 1, which follow Java's PKIX. They must never change, for two reasons. Version 1
     * ledgers hold blocks that pass only these rules, and orderers of every release have to cut the same blocks from
     * version 1 records of a shared log.
     */
    VERSION_1;

    /** Parses a message that is disregarded if it does not parse, such as an identity or a policy's principal. */
    public <T extends Message> T parse(Parser<T> parser, ByteString bytes, String what) throws InvalidDataException {
        return this == FABRIC ? Wire.parseAsGo(parser, bytes, what) : Wire.parseAsJava(parser, bytes, what);
    }

    /** Parses a message that an orderer is asked to put into a block, where every peer has to be able to read it. */
    public <T extends Message> T parseOrdered(Parser<T> parser, ByteString bytes, String what)
            throws InvalidDataException {
        return this == FABRIC ? Wire.parseStrictly(parser, bytes, what) : Wire.parseAsJava(parser, bytes, what);
    }
}
