package dev.blockvine.gossip.internal;

import com.google.protobuf.ByteString;
import dev.blockvine.proto.internal.InvalidDataException;
import dev.blockvine.proto.internal.Methods;
import dev.blockvine.runtime.internal.Durations;
import dev.blockvine.runtime.internal.Endpoint;
import dev.blockvine.runtime.internal.EventLoop;
import dev.blockvine.runtime.internal.MessageStream;
import dev.blockvine.runtime.internal.Network;
import dev.blockvine.runtime.internal.NodeRuntime;
import dev.blockvine.runtime.internal.Refusal;
import dev.blockvine.runtime.internal.Text;
import dev.blockvine.trust.internal.msp.Identity;
import dev.blockvine.trust.internal.msp.SigningIdentity;
import java.time.Duration;
import java.time.Instant;
import java.util.function.Consumer;
import org.hyperledger.fabric.protos.gossip.ConnEstablish;
import org.hyperledger.fabric.protos.gossip.GossipMessage;
import org.jspecify.annotations.Nullable;

/**
 * Runs Fabric's handshake, which turns a stream into an authenticated {@link Link}. Each side first sends a signed
 * {@code ConnEstablish} with the hash of its own TLS certificate, which ties its identity to this connection. It then
 * checks the {@code ConnEstablish} of the other side.
 */
final class Handshake {
    private final NodeRuntime runtime;
    private final Identities identities;
    private final Duration limit;
    private final boolean usesTls;
    // This node's ConnEstablish messages never change, so each is signed once.
    private final ByteString asServer;
    private final ByteString asClient;
    private final ByteString asProbe;

    /**
     * The result of a successful handshake. The stream is paused, and its events now go to the link.
     *
     * @param probe whether the other side only wanted to learn who listens here
     */
    record Established(Link link, boolean probe) {}

    Handshake(NodeRuntime runtime, Identities identities, SigningIdentity signer, LinkSettings settings) {
        this.runtime = runtime;
        this.identities = identities;
        this.limit = settings.limit();
        Network network = runtime.network();
        this.usesTls = !network.serverCertificateHash().isEmpty();
        this.asServer = connEstablish(signer, network.serverCertificateHash(), false);
        this.asClient = connEstablish(signer, network.clientCertificateHash(), false);
        this.asProbe = connEstablish(signer, network.clientCertificateHash(), true);
    }

    private static ByteString connEstablish(SigningIdentity signer, ByteString tlsHash, boolean probe) {
        ConnEstablish.Builder conn = ConnEstablish.newBuilder()
                .setPkiId(PkiId.of(signer.identity()).bytes())
                .setIdentity(signer.identity().bytes())
                .setTlsCertHash(tlsHash)
                .setProbe(probe);
        return SignedMessage.sign(
                        Tags.tagged(GossipMessage.newBuilder().setConn(conn)).build(), signer)
                .bytes();
    }

    void accept(MessageStream stream, Consumer<Established> onDone) {
        new Attempt(stream::abort, onDone, cause -> {}).exchange(stream, asServer);
    }

    void dial(
            Endpoint address, String method, boolean probe, Consumer<Established> onDone, Consumer<String> onFailure) {
        Network.Connection connection = runtime.network().connect(address, identities.tlsAuthorities());
        Attempt attempt = new Attempt(connection::close, onDone, onFailure);
        MessageStream ping = connection.open(Methods.PING);
        ping.start(new MessageStream.Listener() {
            private boolean answered;

            @Override
            public void onMessage(ByteString empty) {
                if (!answered) {
                    attempt.exchange(connection.open(method), probe ? asProbe : asClient);
                }
                answered = true;
            }

            @Override
            public void onClosed(String cause) {
                if (!answered) {
                    attempt.fail(cause);
                }
            }
        });
        ping.send(ByteString.EMPTY);
        ping.finish();
    }

    /** Answers a ping, which needs no authentication. */
    static void pong(MessageStream stream) {
        stream.start(new MessageStream.Listener() {
            @Override
            public void onMessage(ByteString empty) {
                stream.send(ByteString.EMPTY);
                stream.finish();
            }

            @Override
            public void onEndOfInput() {
                stream.finish();
            }

            @Override
            public void onClosed(String cause) {}
        });
    }

    private Peer verify(SignedMessage connEstablish, ByteString tlsHash, AdmissionPolicy admission, Instant now)
            throws InvalidDataException {
        ConnEstablish conn = connEstablish.content().getConn();
        Peer peer = admission.admit(new PkiId(conn.getPkiId()), conn.getIdentity(), now);
        if (usesTls && (tlsHash.isEmpty() || !tlsHash.equals(conn.getTlsCertHash()))) {
            throw new InvalidDataException(
                    "the greeting of " + peer + " is not bound to this connection's TLS certificate");
        }
        connEstablish.checkSignedBy(peer.validatedIdentity());
        return peer;
    }

    private final class Attempt {
        private final Runnable hangUp;
        private final Consumer<Established> onDone;
        private final Consumer<String> onFailure;
        private final EventLoop.Scheduled deadline;
        private MessageStream.@Nullable Listener link;
        private boolean over;

        Attempt(Runnable hangUp, Consumer<Established> onDone, Consumer<String> onFailure) {
            this.hangUp = hangUp;
            this.onDone = onDone;
            this.onFailure = onFailure;
            this.deadline = runtime.loop().schedule(limit, () -> fail("no greeting within " + Durations.format(limit)));
        }

        void exchange(MessageStream stream, ByteString connEstablish) {
            stream.start(new MessageStream.Listener() {
                @Override
                public void onMessage(ByteString message) {
                    if (link != null) {
                        link.onMessage(message);
                    } else {
                        check(stream, message);
                    }
                }

                @Override
                public void onWritable() {
                    if (link != null) {
                        link.onWritable();
                    }
                }

                @Override
                public void onEndOfInput() {
                    onClosed(MessageStream.ENDED);
                }

                @Override
                public void onClosed(String cause) {
                    if (link != null) {
                        link.onClosed(cause);
                    } else {
                        fail(cause);
                    }
                }
            });
            stream.send(connEstablish);
        }

        private void check(MessageStream stream, ByteString message) {
            stream.setReading(false);
            SignedMessage connEstablish;
            try {
                Identity.checkIntroduction(message);
                connEstablish = SignedMessage.parse(message);
                Tags.check(connEstablish.content(), GossipMessage.ContentCase.CONN);
            } catch (InvalidDataException e) {
                refuse(stream, Refusal.MALFORMED, e);
                return;
            }
            ByteString tlsHash = stream.remoteCertificateHash();
            AdmissionPolicy admission = identities.admission();
            Instant now = runtime.loop().now();
            runtime.cpu()
                    .submit(
                            () -> verify(connEstablish, tlsHash, admission, now),
                            peer -> succeed(
                                    stream,
                                    peer,
                                    connEstablish.content().getConn().getProbe()),
                            e -> refuse(stream, Refusal.FORGED, e));
        }

        private void succeed(MessageStream stream, Peer peer, boolean probe) {
            if (over) {
                return;
            }
            try {
                identities.add(peer);
            } catch (InvalidDataException e) {
                refuse(stream, Refusal.FORBIDDEN, e);
                return;
            }
            over = true;
            deadline.cancel();
            stream.admit();
            Link established = new Link(runtime, peer, stream, hangUp);
            link = established.listener();
            onDone.accept(new Established(established, probe));
        }

        private void refuse(MessageStream stream, Refusal kind, Exception why) {
            runtime.refusals().add(kind, "a handshake", stream.remoteAddress(), Text.cause(why));
            fail(Text.cause(why));
        }

        void fail(String cause) {
            if (!over) {
                over = true;
                deadline.cancel();
                hangUp.run();
                onFailure.accept(cause);
            }
        }
    }
}
