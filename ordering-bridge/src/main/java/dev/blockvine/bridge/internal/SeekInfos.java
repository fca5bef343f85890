package dev.blockvine.bridge.internal;

import com.google.protobuf.ByteString;
import dev.blockvine.runtime.internal.MessageStream;
import dev.blockvine.runtime.internal.NodeRuntime;
import dev.blockvine.trust.internal.EnvelopeDraft;
import dev.blockvine.trust.internal.msp.SigningIdentity;
import java.util.function.Consumer;
import org.hyperledger.fabric.protos.common.HeaderType;
import org.hyperledger.fabric.protos.orderer.SeekInfo;
import org.hyperledger.fabric.protos.orderer.SeekNewest;
import org.hyperledger.fabric.protos.orderer.SeekNextCommit;
import org.hyperledger.fabric.protos.orderer.SeekOldest;
import org.hyperledger.fabric.protos.orderer.SeekPosition;
import org.hyperledger.fabric.protos.orderer.SeekSpecified;

/**
 * Builds, signs and sends the {@code SeekInfo} of a Deliver request, which is the message that says which blocks are
 * wanted.
 */
public final class SeekInfos {
    /** The stop position of a request that never ends, which is block 2^64 - 1. */
    public static final SeekPosition NEVER = at(-1);

    public static final SeekPosition NEWEST =
            SeekPosition.newBuilder().setNewest(SeekNewest.getDefaultInstance()).build();
    public static final SeekPosition OLDEST =
            SeekPosition.newBuilder().setOldest(SeekOldest.getDefaultInstance()).build();
    public static final SeekPosition NEXT_COMMIT = SeekPosition.newBuilder()
            .setNextCommit(SeekNextCommit.getDefaultInstance())
            .build();

    private SeekInfos() {}

    public static SeekPosition at(long number) {
        return SeekPosition.newBuilder()
                .setSpecified(SeekSpecified.newBuilder().setNumber(number))
                .build();
    }

    /** Returns a request for the header of the newest block. */
    static SeekInfo.Builder newestHeader() {
        return range(NEWEST, NEWEST).setContentType(SeekInfo.SeekContentType.HEADER_WITH_SIG);
    }

    /** Signs a request on a worker, and sends it. */
    static void send(
            NodeRuntime runtime, SigningIdentity signer, String channel, SeekInfo.Builder seek, MessageStream stream) {
        sign(runtime, signer, channel, seek, stream::send);
    }

    static void sign(
            NodeRuntime runtime,
            SigningIdentity signer,
            String channel,
            SeekInfo.Builder seek,
            Consumer<ByteString> onSigned) {
        EnvelopeDraft draft = EnvelopeDraft.of(
                signer, HeaderType.DELIVER_SEEK_INFO, channel, seek.build().toByteString(), runtime);
        runtime.cpu().submit(draft::sign, onSigned);
    }

    /** Returns a request for a range that includes both ends. The server waits for blocks that do not exist yet. */
    public static SeekInfo.Builder range(SeekPosition start, SeekPosition stop) {
        return SeekInfo.newBuilder().setStart(start).setStop(stop);
    }
}
