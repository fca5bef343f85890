package dev.blockvine.trust.internal.msp;

import com.github.benmanes.caffeine.cache.Cache;
import com.google.protobuf.ByteString;
import dev.blockvine.proto.internal.BlockForm;
import dev.blockvine.proto.internal.Hashes;
import dev.blockvine.proto.internal.InvalidDataException;
import dev.blockvine.proto.internal.Wire;
import dev.blockvine.trust.internal.crypto.SignatureScheme;
import dev.blockvine.trust.internal.x509.Pem;
import java.security.KeyPair;
import java.security.PrivateKey;
import java.security.cert.X509Certificate;
import java.util.Collection;
import java.util.Set;
import java.util.function.UnaryOperator;
import org.hyperledger.fabric.protos.msp.FabricMSPConfig;

/**
 * Parses and caches identities and MSPs. It also holds the signature scheme, and knows which
 * channels have Fabric-X's blocks instead of Fabric's (see {@link BlockForm}). Several nodes may
 * share one instance.
 */
public final class Trust {
    private static final int MAX_CACHED_IDENTITIES = 4096;
    private static final int MAX_CACHED_MSPS = 512;

    private final SignatureScheme signatures;
    private final Set<String> fabricXChannels;
    private final Cache<ByteString, Identity> identities = Caches.bounded(MAX_CACHED_IDENTITIES);
    private final Cache<MspKey, Msp> msps = Caches.bounded(MAX_CACHED_MSPS);
    private final RuleSet rules;
    private final boolean identitiesExpire;

    /**
     * The instance that is like this one but uses the other {@link RuleSet}: the first release's
     * rules if this one uses Fabric's, and the reverse.
     */
    private final Trust counterpart;

    private record MspKey(ByteString configHash, MspVersion version) {}

    /**
     * Creates an instance that treats no channel as a Fabric-X channel.
     */
    public Trust(SignatureScheme signatures) {
        this(signatures, Set.of());
    }

    public Trust(SignatureScheme signatures, Collection<String> fabricXChannels) {
        this(signatures, fabricXChannels, true);
    }

    private Trust(SignatureScheme signatures, Collection<String> fabricXChannels, boolean identitiesExpire) {
        this.identitiesExpire = identitiesExpire;
        this.signatures = signatures;
        this.fabricXChannels = Set.copyOf(fabricXChannels);
        this.rules = RuleSet.FABRIC;
        this.counterpart = new Trust(this);
    }

    private Trust(Trust fabric) {
        this.identitiesExpire = fabric.identitiesExpire;
        this.signatures = fabric.signatures;
        this.fabricXChannels = fabric.fabricXChannels;
        this.rules = RuleSet.VERSION_1;
        this.counterpart = fabric;
    }

    /** Returns an instance whose identities never expire, for an orderer with {@code NoExpirationChecks}. */
    public Trust withoutExpiry() {
        return new Trust(signatures, fabricXChannels, false);
    }

    public RuleSet rules() {
        return rules;
    }

    public Trust under(RuleSet wanted) {
        return wanted == rules ? this : counterpart;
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
            identity = new Identity(Wire.detach(bytes), signatures, rules, identitiesExpire);
            identities.put(identity.bytes(), identity);
        }
        return identity;
    }

    /** Loads an encoded {@code FabricMSPConfig} as a node's local MSP. */
    public Msp msp(ByteString config) throws InvalidDataException {
        return msp(config, MspVersion.V3_0);
    }

    /** Loads an encoded {@code FabricMSPConfig} of a channel. */
    public Msp msp(ByteString config, MspVersion version) throws InvalidDataException {
        MspKey key = new MspKey(Hashes.sha256(config), version);
        Msp msp = msps.getIfPresent(key);
        if (msp == null) {
            msp = new Msp(rules.parse(FabricMSPConfig.parser(), Wire.detach(config), "the MSP"), rules, version);
            msps.put(key, msp);
        }
        return msp;
    }

    /**
     * Returns a node's or user's own identity. The certificate is encoded again as a Fabric peer
     * would encode it. It therefore always gets the same PKI-ID, the hash by which gossip names a
     * peer.
     */
    public SigningIdentity signer(Msp msp, X509Certificate certificate, PrivateKey key) throws InvalidDataException {
        return signer(msp, certificate, signatures.signer(new KeyPair(certificate.getPublicKey(), key)));
    }

    /**
     * Returns a node's or user's own identity, with a private key that is kept elsewhere.
     * @param key signs a message with that private key
     */
    public SigningIdentity signer(Msp msp, X509Certificate certificate, UnaryOperator<ByteString> key)
            throws InvalidDataException {
        msp.validate(identity(Identity.serialize(msp.id(), Pem.encode(certificate))));
        return new SigningIdentity(
                msp, msp.validate(identity(Identity.serialize(msp.id(), msp.canonical(certificate)))), key);
    }
}
