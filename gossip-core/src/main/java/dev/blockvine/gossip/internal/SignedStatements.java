package dev.blockvine.gossip.internal;

import com.google.protobuf.ByteString;
import dev.blockvine.proto.internal.InvalidDataException;
import dev.blockvine.proto.internal.Wire;
import dev.blockvine.proto.internal.wire.Note;
import java.util.function.BiConsumer;
import org.hyperledger.fabric.protos.gossip.GossipMessage;
import org.hyperledger.fabric.protos.gossip.PeerTime;

/** Blockvine's own signed statements. They travel in Fabric's envelope, so they are checked and spread like its messages. */
public final class SignedStatements {
    private SignedStatements() {}

    /** Stamps a note of this node, and signs it on a worker. */
    public static void sign(ChannelLinks links, Note.Builder content, BiConsumer<Note, SignedMessage> onSigned) {
        Gossip gossip = links.gossip();
        PeerTime stamp = gossip.timestamps().next();
        Note note = content.setChannel(ByteString.copyFromUtf8(links.channel()))
                .setAuthor(gossip.self().id().bytes())
                .setIncarnation(stamp.getIncNum())
                .setSequence(stamp.getSeqNum())
                .build();
        links.runtime()
                .cpu()
                .submit(
                        () -> SignedMessage.sign(GossipMessage.parseFrom(note.toByteString()), gossip.signer()),
                        signed -> onSigned.accept(note, signed),
                        neverFails -> {});
    }

    /** Reads the payload of an envelope. It does not check the signature. */
    public static Note read(ByteString payload, String channel, Note.KindCase kind) throws InvalidDataException {
        ByteString name = ByteString.copyFromUtf8(channel);
        Note note = Wire.parse(Note.parser(), payload, "its note");
        if (!payload.startsWith(Wire.field(Note.CHANNEL_FIELD_NUMBER, name))
                || !note.getChannel().equals(name)) {
            throw new InvalidDataException("its note is not for channel " + channel);
        }
        if (note.getKindCase() != kind) {
            throw new InvalidDataException("its note holds " + note.getKindCase() + " in the place of " + kind);
        }
        return note;
    }

    public static PeerTime versionOf(Note note) {
        return PeerTime.newBuilder()
                .setIncNum(note.getIncarnation())
                .setSeqNum(note.getSequence())
                .build();
    }
}
