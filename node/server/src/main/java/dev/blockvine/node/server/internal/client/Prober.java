package dev.blockvine.node.server.internal.client;

import dev.blockvine.bridge.internal.DeliverReply;
import dev.blockvine.bridge.internal.SeekInfos;
import dev.blockvine.gossip.internal.SignedMessage;
import dev.blockvine.proto.internal.InvalidDataException;
import dev.blockvine.proto.internal.Methods;
import dev.blockvine.runtime.internal.live.LiveRuntime;
import dev.blockvine.runtime.internal.live.TlsSettings;
import dev.blockvine.runtime.internal.live.Transport;
import dev.blockvine.trust.internal.EnvelopeDraft;
import dev.blockvine.trust.internal.OrderingConfig.Address;
import dev.blockvine.trust.internal.msp.Identity;
import dev.blockvine.trust.internal.msp.SigningIdentity;
import dev.blockvine.trust.internal.msp.Trust;
import java.io.IOException;
import java.time.Duration;
import java.time.Instant;
import java.util.Objects;
import org.hyperledger.fabric.protos.common.HeaderType;
import org.hyperledger.fabric.protos.common.Status;
import org.hyperledger.fabric.protos.orderer.SeekInfo;
import org.jspecify.annotations.Nullable;

/**
 * Dials other nodes as a node would, with that node's TLS keys, and sends them only requests that change nothing.
 * Thread-safe.
 */
public final class Prober implements AutoCloseable {
    private final LiveRuntime runtime;
    private final Trust trust;
    private final Duration timeout;

    public Prober(@Nullable TlsSettings tls, Transport transport, Trust trust, Duration timeout) {
        this.runtime = new LiveRuntime("probe", tls, transport);
        this.trust = trust;
        this.timeout = timeout;
    }

    /**
     * Returns the identity that a peer claims in its handshake. The dialled peer speaks first, and this method does not
     * answer, because a second link under the identity of a running node could replace the running node's own link to
     * that peer.
     */
    public Identity claimedIdentityOf(Address peer) throws IOException {
        try (BlockingCall call = call(peer, Methods.GOSSIP)) {
            return trust.identity(SignedMessage.parse(call.receive(timeout))
                    .content()
                    .getConn()
                    .getIdentity());
        } catch (InvalidDataException e) {
            throw new IOException("its greeting is unusable: " + e.reason(), e);
        }
    }

    /**
     * Asks a node for the header of a channel's newest block, in a request dated {@code now}, and returns the status of
     * the answer.
     */
    public Status deliver(Address node, String method, SigningIdentity signer, String channel, Instant now)
            throws IOException {
        try (BlockingCall call = call(node, method)) {
            call.send(EnvelopeDraft.of(
                            signer,
                            HeaderType.DELIVER_SEEK_INFO,
                            channel,
                            SeekInfos.range(SeekInfos.NEWEST, SeekInfos.NEWEST)
                                    .setContentType(SeekInfo.SeekContentType.HEADER_WITH_SIG)
                                    .build()
                                    .toByteString(),
                            now,
                            runtime.network().clientCertificateHash(),
                            runtime.random())
                    .sign());
            Status status = DeliverReply.parse(call.receive(timeout)).status();
            call.awaitEnd(timeout);
            return Objects.requireNonNullElse(status, Status.SUCCESS);
        } catch (InvalidDataException e) {
            throw new IOException("its answer is unusable: " + e.reason(), e);
        }
    }

    private BlockingCall call(Address node, String method) {
        return new BlockingCall(runtime, node.endpoint(), node.tlsAuthorities(), method);
    }

    @Override
    public void close() {
        runtime.close();
    }
}
