package dev.blockvine.bridge.internal;

import static java.time.Duration.ofSeconds;

import com.google.protobuf.ByteString;
import dev.blockvine.proto.internal.InvalidDataException;
import dev.blockvine.proto.internal.LedgerBlock;
import dev.blockvine.proto.internal.Methods;
import dev.blockvine.runtime.internal.Endpoint;
import dev.blockvine.runtime.internal.MessageStream;
import dev.blockvine.runtime.internal.Network;
import dev.blockvine.runtime.internal.NodeRuntime;
import dev.blockvine.runtime.internal.ProgressTimeout;
import dev.blockvine.runtime.internal.Text;
import dev.blockvine.trust.internal.ChainTip;
import dev.blockvine.trust.internal.ChannelConfig;
import dev.blockvine.trust.internal.OrderingConfig;
import dev.blockvine.trust.internal.msp.SigningIdentity;
import java.time.Duration;
import java.util.Collections;
import java.util.HashMap;
import java.util.Map;
import java.util.function.Consumer;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Fetches block 0 of a channel for an orderer that joins with a later config block. Nobody signs block 0, so it is
 * accepted once f + 1 orderers have sent the same block, where f is the number that can be faulty. Each orderer is
 * asked repeatedly, until it has sent a well-formed block 0 or a block has been accepted.
 */
public final class GenesisFetch {
    private static final Logger log = LoggerFactory.getLogger(GenesisFetch.class);
    private static final Duration RETRY_DELAY = ofSeconds(2);
    private static final Duration TIMEOUT = ofSeconds(20);

    private final NodeRuntime runtime;
    private final SigningIdentity signer;
    private final ChannelConfig config;
    private final Consumer<LedgerBlock> onFetched;
    private final Map<Endpoint, ByteString> answers = new HashMap<>();
    private boolean warned;
    private boolean done;

    /** @param config a trusted configuration of the channel */
    public GenesisFetch(
            NodeRuntime runtime, SigningIdentity signer, ChannelConfig config, Consumer<LedgerBlock> onFetched) {
        this.runtime = runtime;
        this.signer = signer;
        this.config = config;
        this.onFetched = onFetched;
    }

    public void start() {
        config.ordering().addresses().forEach(this::ask);
    }

    private void ask(OrderingConfig.Address address) {
        if (done) {
            return;
        }
        Network.Connection connection = runtime.network().connect(address.endpoint(), address.tlsAuthorities());
        MessageStream stream = connection.open(Methods.ORDERER_DELIVER);
        ProgressTimeout retry = new ProgressTimeout(runtime.loop(), stream::bytesArrived, () -> {
            connection.close();
            ask(address);
        });
        retry.set(TIMEOUT);
        stream.start(new MessageStream.Listener() {
            @Override
            public void onMessage(ByteString message) {
                connection.close();
                retry.clear();
                runtime.cpu().submit(() -> genesisIn(message), block -> count(address.endpoint(), block), failure -> {
                    if (!warned) {
                        log.info(
                                "Channel {}: no block 0 from {} yet: {}",
                                config.channel(),
                                address.endpoint(),
                                Text.safe(Text.cause(failure)));
                    }
                    warned = true;
                    retry.set(RETRY_DELAY);
                });
            }

            @Override
            public void onClosed(String cause) {
                retry.set(RETRY_DELAY);
            }
        });
        SeekInfos.send(runtime, signer, config.channel(), SeekInfos.range(SeekInfos.OLDEST, SeekInfos.OLDEST), stream);
    }

    private LedgerBlock genesisIn(ByteString message) throws InvalidDataException {
        LedgerBlock block = LedgerBlock.parse(DeliverReply.blockIn(message));
        if (!ChainTip.ofGenesis(block, config.trust()).config().channel().equals(config.channel())) {
            throw new InvalidDataException("it sent another channel's");
        }
        return block;
    }

    private void count(Endpoint from, LedgerBlock block) {
        answers.put(from, block.hash());
        if (!done
                && Collections.frequency(answers.values(), block.hash())
                        > OrderingConfig.faultsOf(config.ordering().consenters().size())) {
            done = true;
            onFetched.accept(block);
        }
    }
}
