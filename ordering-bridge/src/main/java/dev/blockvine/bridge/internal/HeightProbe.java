package dev.blockvine.bridge.internal;

import static java.time.Duration.ofSeconds;

import com.google.protobuf.ByteString;
import dev.blockvine.proto.internal.InvalidDataException;
import dev.blockvine.proto.internal.Methods;
import dev.blockvine.proto.internal.Wire;
import dev.blockvine.runtime.internal.NodeRuntime;
import dev.blockvine.trust.internal.OrderingConfig;
import dev.blockvine.trust.internal.msp.SigningIdentity;
import java.time.Duration;
import java.util.HashSet;
import java.util.Set;
import java.util.function.LongConsumer;
import org.hyperledger.fabric.protos.common.Block;

/**
 * Asks orderers for their heights. It requests the newest header by Deliver, which an orderer serves even if it only
 * copies the channel's blocks and takes no part in consensus.
 */
public final class HeightProbe {
    private static final Duration TIMEOUT = ofSeconds(10);

    private final NodeRuntime runtime;
    private final SigningIdentity signer;
    private final String channel;
    private final ConnectionPool pool;
    private final Set<OrderingConfig.Address> asked = new HashSet<>();

    public HeightProbe(NodeRuntime runtime, SigningIdentity signer, String channel) {
        this.runtime = runtime;
        this.signer = signer;
        this.channel = channel;
        this.pool = new ConnectionPool(runtime);
    }

    /**
     * Asks one orderer, unless an earlier request to it is still open. The height is not verified. {@code onHeight}
     * gets 0 if the orderer refuses, and {@code onHeight} does not run if the orderer does not answer.
     */
    public void ask(OrderingConfig.Address orderer, LongConsumer onHeight) {
        if (!asked.add(orderer)) {
            return;
        }
        SeekInfos.sign(
                runtime,
                signer,
                channel,
                SeekInfos.newestHeader(),
                request -> pool.ask(
                        orderer,
                        Methods.ORDERER_DELIVER,
                        request,
                        TIMEOUT,
                        answer -> {
                            asked.remove(orderer);
                            onHeight.accept(heightIn(answer));
                        },
                        cause -> asked.remove(orderer)));
    }

    private static long heightIn(ByteString answer) {
        try {
            Block newest = Wire.parse(Block.parser(), DeliverReply.blockIn(answer), "the header");
            return newest.getHeader().getNumber() + 1;
        } catch (InvalidDataException hasNone) {
            return 0;
        }
    }
}
