package dev.blockvine.testkit.internal;

import com.google.protobuf.ByteString;
import dev.blockvine.bridge.internal.DeliverReply;
import dev.blockvine.bridge.internal.SeekInfos;
import dev.blockvine.proto.internal.InvalidDataException;
import dev.blockvine.proto.internal.Methods;
import dev.blockvine.runtime.internal.Endpoint;
import dev.blockvine.runtime.internal.NodeRuntime;
import dev.blockvine.trust.internal.EnvelopeDraft;
import dev.blockvine.trust.internal.msp.SigningIdentity;
import java.util.List;
import java.util.Objects;
import java.util.stream.LongStream;
import java.util.stream.Stream;
import org.hyperledger.fabric.protos.common.HeaderType;
import org.hyperledger.fabric.protos.common.Status;
import org.hyperledger.fabric.protos.orderer.SeekInfo;

/** A client in the simulator that asks for blocks as a ledger peer does. */
final class Reader {
    private final Probe probe;

    Reader(NodeRuntime runtime, SigningIdentity signer, Endpoint address, TestChannel channel, SeekInfo.Builder seek) {
        probe = new Probe(runtime, address, Methods.ORDERER_DELIVER);
        probe.stream.send(EnvelopeDraft.of(
                        signer,
                        HeaderType.DELIVER_SEEK_INFO,
                        channel.name(),
                        seek.build().toByteString(),
                        runtime)
                .sign());
    }

    static SeekInfo.Builder from(long number) {
        return SeekInfos.range(SeekInfos.at(number), SeekInfos.NEVER);
    }

    static List<ByteString> chain(TestChannel channel, long first) {
        return LongStream.range(first, channel.height())
                .mapToObj(number -> channel.chain().block(number).bytes())
                .toList();
    }

    List<ByteString> blocks() {
        return replies()
                .filter(reply -> reply.status() == null)
                .map(DeliverReply::block)
                .toList();
    }

    List<Status> statuses() {
        return replies().map(DeliverReply::status).filter(Objects::nonNull).toList();
    }

    void close() {
        probe.stream.abort();
    }

    private Stream<DeliverReply> replies() {
        return probe.received.stream().map(message -> {
            try {
                return DeliverReply.parse(message);
            } catch (InvalidDataException e) {
                throw new AssertionError(e);
            }
        });
    }
}
