package dev.blockvine.trust.internal.msp;

import com.github.benmanes.caffeine.cache.Cache;
import com.google.protobuf.ByteString;
import dev.blockvine.proto.internal.BlockForm;
import dev.blockvine.proto.internal.Hashes;
import dev.blockvine.proto.internal.InvalidDataException;
import dev.blockvine.proto.internal.Wire;
import dev.blockvine.trust.internal.crypto.LowS;
import dev.blockvine.trust.internal.crypto.Pem;
import dev.blockvine.trust.internal.crypto.SignatureScheme;
import java.security.KeyPair;
import java.security.PrivateKey;
import java.security.cert.X509Certificate;
import java.util.Collection;
import java.util.Set;
import java.util.function.UnaryOperator;
import org.hyperledger.fabric.protos.msp.FabricMSPConfig;

/**
 * The signature scheme and the block forms in use, and a memory of the identities and MSPs parsed so far. Nodes may share
 * one.
 */
public final class Trust {
    private static final int MAX_CACHED_IDENTITIES = 4096;
    private static final int MAX_CACHED_MSPS = 512;

    private final SignatureScheme signatures;
    private final Set<String> fabricXChannels;
    private final Cache<ByteString, Identity> identities = Caches.bounded(MAX_CACHED_IDENTITIES);
    private final Cache<ByteString, Msp> msps = Caches.bounded(MAX_CACHED_MSPS);

    /** With every channel in Fabric's block form. */
    public Trust(SignatureScheme signatures) {
        this(signatures, Set.of());
    }

    public Trust(SignatureScheme signatures, Collection<String> fabricXChannels) {
        this.signatures = signatures;
        this.fabricXChannels = Set.copyOf(fabricXChannels);
    }

    public BlockForm formOf(String channel) {
        return fabricXChannels.contains(channel) ? BlockForm.FABRIC_X : BlockForm.FABRIC;
    }

    /** Parses an encoded {@code SerializedIdentity}. */
    public Identity identity(ByteString bytes) throws InvalidDataException {
        if (bytes.size() > Identity.MAX_BYTES) {
            throw new InvalidDataException("the identity has more than " + Identity.MAX_BYTES + " bytes");
        }
        Identity identity = identities.getIfPresent(bytes);
        if (identity == null) {
            identity = new Identity(Wire.detach(bytes), signatures);
            identities.put(identity.bytes(), identity);
        }
        return identity;
    }

    /** Loads an encoded {@code FabricMSPConfig}. */
    public Msp msp(ByteString config) throws InvalidDataException {
        ByteString key = Hashes.sha256(config);
        Msp msp = msps.getIfPresent(key);
        if (msp == null) {
            msp = new Msp(Wire.parse(FabricMSPConfig.parser(), Wire.detach(config), "the MSP"));
            msps.put(key, msp);
        }
        return msp;
    }

    /**
     * A node's or user's own identity. The certificate is put into the form that a Fabric peer would give it, so that
     * one certificate has one PKI-ID.
     */
    public Signer signer(Msp msp, X509Certificate certificate, PrivateKey key) throws InvalidDataException {
        return signer(msp, certificate, signatures.signer(new KeyPair(certificate.getPublicKey(), key)));
    }

    /** As above, for a key that is kept elsewhere. */
    public Signer signer(Msp msp, X509Certificate certificate, UnaryOperator<ByteString> key)
            throws InvalidDataException {
        Credential asGiven = msp.validate(identity(Identity.serialize(msp.id(), Pem.encode(certificate))));
        ByteString normalised = Pem.encode(
                Pem.CERTIFICATE, LowS.normalise(certificate, asGiven.chain().get(0)));
        return new Signer(msp, msp.validate(identity(Identity.serialize(msp.id(), normalised))), key);
    }
}
