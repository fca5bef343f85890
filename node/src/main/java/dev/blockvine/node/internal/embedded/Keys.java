package dev.blockvine.node.internal.embedded;

import com.google.protobuf.ByteString;
import dev.blockvine.node.BlockvineException;
import dev.blockvine.node.internal.settings.PeerFile;
import dev.blockvine.trust.internal.msp.Signer;
import dev.blockvine.trust.internal.msp.Trust;
import java.util.Optional;

/**
 * What an embedded node signs with.
 *
 * @param client for transactions
 * @param own the user's key, if {@code node} uses that
 */
record Keys(Trust trust, Signer node, Signer client, Optional<UserKey> own) {
    static Keys read(PeerFile file, Recipe recipe) {
        Trust trust = PeerFile.trustOf(file);
        dev.blockvine.node.Signer usersSigner = recipe.signer();
        Signer node = usersSigner == null
                ? file.signer(trust)
                : file.signer(trust, certificate -> new UserKey(usersSigner, certificate.getPublicKey()));
        ByteString sample = ByteString.copyFromUtf8("Blockvine checks its key");
        if (!node.credential().signed(sample, node.sign(sample))) {
            throw new BlockvineException("The signer's key does not belong to " + node.identity()
                    + ". Put its certificate into " + file.mspFolder().resolve("signcerts"));
        }
        return new Keys(
                trust,
                node,
                recipe.client() == null ? node : file.signer(recipe.client(), "submitAs", trust),
                node.key() instanceof UserKey key ? Optional.of(key) : Optional.empty());
    }
}
