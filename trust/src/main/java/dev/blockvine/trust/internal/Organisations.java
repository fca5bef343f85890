package dev.blockvine.trust.internal;

import com.google.protobuf.ByteString;
import dev.blockvine.proto.internal.BlockForm;
import dev.blockvine.proto.internal.InvalidDataException;
import dev.blockvine.proto.internal.Wire;
import dev.blockvine.proto.internal.wire.FabricXCreator;
import dev.blockvine.runtime.internal.Text;
import dev.blockvine.trust.internal.crypto.RealSignatures;
import dev.blockvine.trust.internal.msp.Identity;
import dev.blockvine.trust.internal.msp.Msp;
import dev.blockvine.trust.internal.msp.MspVersion;
import dev.blockvine.trust.internal.msp.Trust;
import dev.blockvine.trust.internal.msp.ValidatedIdentity;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.TreeMap;
import org.hyperledger.fabric.protos.common.Capabilities;
import org.hyperledger.fabric.protos.common.ConfigGroup;
import org.hyperledger.fabric.protos.msp.MSPConfig;

/**
 * The MSPs of one channel configuration. An organisation whose MSP does not load is <em>shut
 * out</em>, which means that none of its identities is valid. An organisation that uses Idemix
 * (Fabric's anonymous credentials) has no valid identities here either, because it has no
 * certificates, but that does not count as a fault.
 */
final class Organisations {
    private static final int X509_MSP_TYPE = 0;

    private final Trust trust;
    private final String channel;
    private final MspVersion version;
    private final Map<String, Msp> byId = new TreeMap<>();
    private final List<String> faults = new ArrayList<>();
    private final Map<String, Msp> application;
    private final Map<String, Msp> ordering;
    private final boolean hasLostOrderers;

    Organisations(Trust trust, String channel, ConfigGroup root) throws InvalidDataException {
        this.trust = trust;
        this.channel = channel;
        this.version = MspVersion.of(ConfigKeys.value(root, ConfigKeys.CAPABILITIES, Capabilities.parser())
                .getCapabilitiesMap()
                .keySet());
        this.application = load(ConfigKeys.group(root, ConfigKeys.APPLICATION));
        int applicationFaults = faults.size();
        this.ordering = load(ConfigKeys.group(root, ConfigKeys.ORDERER));
        this.hasLostOrderers = faults.size() > applicationFaults;
    }

    private Map<String, Msp> load(ConfigGroup parent) {
        Map<String, Msp> byGroup = new TreeMap<>();
        for (Map.Entry<String, ConfigGroup> org : parent.getGroupsMap().entrySet()) {
            try {
                MSPConfig config = ConfigKeys.value(org.getValue(), ConfigKeys.MSP, MSPConfig.parser());
                if (config.getType() == X509_MSP_TYPE) {
                    Msp msp = trust.msp(config.getConfig(), version);
                    byGroup.put(org.getKey(), msp);
                    byId.putIfAbsent(msp.id(), msp);
                }
            } catch (InvalidDataException e) {
                faults.add("the MSP of " + Text.safe(org.getKey()) + " is unusable: " + e.reason());
            }
        }
        return byGroup;
    }

    Trust trust() {
        return trust;
    }

    MspVersion version() {
        return version;
    }

    /** Returns every MSP that has loaded, by MSP ID. */
    Map<String, Msp> all() {
        return byId;
    }

    /** Returns the MSPs of the application organisations, by the name of their config group. */
    Map<String, Msp> application() {
        return application;
    }

    /** Returns the MSPs of the orderer organisations, by the name of their config group. */
    Map<String, Msp> ordering() {
        return ordering;
    }

    /**
     * Returns a reason for each organisation whose MSP does not load.
     */
    List<String> faults() {
        return faults;
    }

    /** Returns a reason for each MSP that loads but refuses all its members. */
    List<String> withoutMembers() {
        return byId.values().stream()
                .flatMap(msp ->
                        msp.whyNobodyIsValid().stream().map(why -> "no member of " + msp.id() + " is valid: " + why))
                .toList();
    }

    /** Returns true if the organisation is in the channel and can have valid members. */
    boolean hasMembers(String mspId) {
        Msp msp = byId.get(mspId);
        return msp != null && msp.whyNobodyIsValid().isEmpty();
    }

    /**
     * Returns true if the MSP of some orderer organisation does not load.
     */
    boolean hasLostOrderers() {
        return hasLostOrderers;
    }

    /**
     * Parses the identity of a transaction's creator or of a signer. On a Fabric-X channel, the
     * bytes may hold just the ID of a certificate that the MSP lists.
     */
    Identity identity(ByteString encoded) throws InvalidDataException {
        if (trust.formOf(channel) == BlockForm.FABRIC) {
            return trust.identity(encoded);
        }
        FabricXCreator creator = Wire.parse(FabricXCreator.parser(), encoded, "the identity");
        if (!creator.hasCertificateId()) {
            return trust.identity(encoded);
        }
        Msp msp = byId.get(creator.getMspid());
        if (msp == null) {
            throw new InvalidDataException(
                    "the organisation \"" + Text.safe(creator.getMspid()) + "\" is not in channel " + channel);
        }
        return trust.identity(Identity.serialize(msp.id(), msp.knownCertificate(creator.getCertificateId())));
    }

    ValidatedIdentity validate(Identity identity) throws InvalidDataException {
        Msp msp = byId.get(identity.mspId());
        if (msp == null) {
            throw new InvalidDataException("the organisation of " + identity + " is not in channel " + channel
                    + (faults.isEmpty() ? "" : ", or is shut out for an unusable MSP"));
        }
        if (version != MspVersion.V3_0
                && RealSignatures.isEd25519(identity.certificate().getPublicKey())) {
            throw new InvalidDataException(identity + " has an Ed25519 key, which needs the channel capability V3_0");
        }
        return msp.validate(identity);
    }

    /**
     * Returns the signer that Fabric's policies would see for an identity that {@link #validate}
     * has refused, if they would see one. See {@link Msp#recognise}.
     */
    Optional<ValidatedIdentity> recognise(Identity identity) {
        return Optional.ofNullable(byId.get(identity.mspId())).flatMap(msp -> msp.recognise(identity));
    }
}
