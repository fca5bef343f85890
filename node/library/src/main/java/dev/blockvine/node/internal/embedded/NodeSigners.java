package dev.blockvine.node.internal.embedded;

import com.google.protobuf.ByteString;
import dev.blockvine.node.BlockvineException;
import dev.blockvine.node.peer.internal.settings.PeerFile;
import dev.blockvine.trust.internal.msp.SigningIdentity;
import dev.blockvine.trust.internal.msp.Trust;
import java.util.Optional;

/**
 * The identities that an embedded node signs with.
 *
 * @param client the identity that signs transactions
 * @param own the adapter for the user's signer, or empty if {@code node} signs with a key file
 */
record NodeSigners(Trust trust, SigningIdentity node, SigningIdentity client, Optional<SignerAdapter> own) {
    static NodeSigners read(PeerFile file, BuilderOptions options) {
        Trust trust = file.trust();
        dev.blockvine.node.Signer usersSigner = options.signer();
        SigningIdentity node = usersSigner == null
                ? file.signer(trust)
                : file.signer(trust, certificate -> new SignerAdapter(usersSigner, certificate.getPublicKey()));
        ByteString sample = ByteString.copyFromUtf8("Blockvine checks its key");
        if (!node.validatedIdentity().signed(sample, node.sign(sample))) {
            throw new BlockvineException("The signer's key does not belong to " + node.identity()
                    + ". Put its certificate into " + file.mspFolder().resolve("signcerts"));
        }
        return new NodeSigners(
                trust,
                node,
                options.client() == null ? node : file.signer(options.client(), "submitAs", trust),
                node.key() instanceof SignerAdapter key ? Optional.of(key) : Optional.empty());
    }
}
