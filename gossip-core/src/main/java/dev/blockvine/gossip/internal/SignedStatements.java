package dev.blockvine.gossip.internal;

import com.google.protobuf.ByteString;
import dev.blockvine.proto.internal.InvalidDataException;
import dev.blockvine.proto.internal.Wire;
import dev.blockvine.proto.internal.wire.Note;
import java.util.function.BiConsumer;
import org.hyperledger.fabric.protos.gossip.GossipMessage;
import org.hyperledger.fabric.protos.gossip.PeerTime;

/**
 * Signs and reads Blockvine's own signed statements, such as application messages and checkpoint votes. On the wire a
 * statement is a {@link Note}. It travels in Fabric's envelope, so it is verified and spread like Fabric's messages.
 */
public final class SignedStatements {
    private SignedStatements() {}

    /** Fills in a statement's channel, author and timestamp, and signs the statement on a worker. */
    public static void sign(ChannelLinks links, Note.Builder content, BiConsumer<Note, SignedMessage> onSigned) {
        links.runtime().loop().checkOnLoop();
        Gossip gossip = links.gossip();
        PeerTime stamp = gossip.timestamps().next();
        Note statement = content.setChannel(ByteString.copyFromUtf8(links.channel()))
                .setAuthor(gossip.self().id().bytes())
                .setIncarnation(stamp.getIncNum())
                .setSequence(stamp.getSeqNum())
                .build();
        links.runtime()
                .cpu()
                .submit(
                        () -> SignedMessage.sign(GossipMessage.parseFrom(statement.toByteString()), gossip.signer()),
                        signed -> onSigned.accept(statement, signed),
                        neverFails -> {});
    }

    /** Reads the statement in an envelope's payload, and checks its channel and kind but not its signature. */
    public static Note read(ByteString payload, String channel, Note.KindCase kind) throws InvalidDataException {
        ByteString name = ByteString.copyFromUtf8(channel);
        Note statement = Wire.parse(Note.parser(), payload, "its note");
        if (!payload.startsWith(Wire.field(Note.CHANNEL_FIELD_NUMBER, name))
                || !statement.getChannel().equals(name)) {
            throw new InvalidDataException("its note is not for channel " + channel);
        }
        if (statement.getKindCase() != kind) {
            throw new InvalidDataException("its note holds " + statement.getKindCase() + " in the place of " + kind);
        }
        return statement;
    }

    public static PeerTime versionOf(Note statement) {
        return PeerTime.newBuilder()
                .setIncNum(statement.getIncarnation())
                .setSeqNum(statement.getSequence())
                .build();
    }
}
