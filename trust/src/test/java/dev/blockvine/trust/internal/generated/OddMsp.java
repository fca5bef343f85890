package dev.blockvine.trust.internal.generated;

import com.google.protobuf.ByteString;
import dev.blockvine.trust.internal.generated.Dice.Theme;
import dev.blockvine.trust.internal.generated.OddCertificates.Holder;
import dev.blockvine.trust.internal.generated.OddCertificates.Made;
import dev.blockvine.trust.internal.msp.Identity;
import dev.blockvine.trust.internal.x509.Pem;
import java.util.ArrayList;
import java.util.List;
import java.util.function.Consumer;
import org.hyperledger.fabric.protos.msp.FabricMSPConfig;
import org.hyperledger.fabric.protos.msp.FabricNodeOUs;
import org.hyperledger.fabric.protos.msp.FabricOUIdentifier;

/** An MSP and an identity, generated from a seed. Most are ordinary apart from a few related oddities. */
public record OddMsp(ByteString config, ByteString identity) {
    private static final List<String> ROLES = List.of("client", "peer", "admin", "orderer");

    public static OddMsp of(long seed) throws Exception {
        return new Builder(seed).build();
    }

    private static final class Builder {
        private final Dice dice;
        private final OddCertificates factory;
        private final List<Made> authorities = new ArrayList<>();
        private final List<Made> issued = new ArrayList<>();
        private final FabricMSPConfig.Builder msp = FabricMSPConfig.newBuilder().setName("OddMSP");

        Builder(long seed) {
            dice = new Dice(seed);
            factory = new OddCertificates(dice);
        }

        OddMsp build() throws Exception {
            Made issuer = tree(msp::addRootCerts, msp::addIntermediateCerts);
            List<Made> own = List.copyOf(authorities);
            if (dice.oneIn(4)) {
                tree(msp::addTlsRootCerts, msp::addTlsIntermediateCerts);
            }
            Made member = member(dice.isOdd(Theme.TREE) ? dice.pick(own) : issuer, dice.pick(ROLES));
            boolean hasNodeUnits = !dice.oneIn(3);
            if (hasNodeUnits == dice.oneIn(5) || !(hasNodeUnits || dice.isOdd(Theme.UNITS))) {
                msp.addAdmins(pem(
                        dice.oneIn(4) ? member : member(issuer, dice.mostly(Theme.UNITS, "admin", "client", "peer"))));
            }
            if (hasNodeUnits) {
                nodeUnits(issuer, own);
            }
            while (dice.isOdd(Theme.UNITS)) {
                msp.addOrganizationalUnitIdentifiers(unit(dice.pick("sales", "client", "peer"), issuer, own));
            }
            while (dice.oneIn(dice.theme == Theme.REVOCATIONS || dice.theme == Theme.BYTES ? 2 : 8)
                    || (dice.theme == Theme.REVOCATIONS && msp.getRevocationListCount() == 0)) {
                Made revoked = dice.oneIn(2) ? member : dice.pick(issued);
                ByteString list = factory.revocationList(
                        revoked.issuer(), dice.pick(List.of(), List.of(5L), List.of(5L, revoked.serial())));
                msp.addRevocationList(dice.isOdd(Theme.REVOCATIONS) ? list : factory.pem(Pem.CRL, list, member.der()));
            }
            if (dice.isOdd(Theme.KEYS)) {
                msp.getCryptoConfigBuilder()
                        .setSignatureHashFamily(dice.pick("", "SHA2", "SHA3", "MD5"))
                        .setIdentityIdentifierHashFunction(
                                dice.pick("", "SHA256", "SHA384", "SHA3_256", "SHA3_384", "SHA512"));
            }
            return new OddMsp(msp.build().toByteString(), Identity.serialize(msp.getName(), pem(member)));
        }

        /** Adds a root and a chain of intermediates below it, and returns the lowest authority. */
        private Made tree(Consumer<ByteString> roots, Consumer<ByteString> intermediates) throws Exception {
            Made above = null;
            int levels = dice.theme == Theme.POLICIES || dice.theme == Theme.TREE
                    ? dice.pick(1, 2, 3, 4)
                    : dice.pick(1, 1, 2, 2, 3);
            for (int level = 0; level < levels; level++) {
                Holder holder = factory.holder("ca" + authorities.size(), List.of());
                if (above != null && dice.oneIn(12)) {
                    holder = new Holder(above.holder().name(), holder.key(), holder.keyId());
                }
                Made made = issue(holder, above == null ? holder : above.holder(), true);
                authorities.add(made);
                (above == null ? roots : intermediates).accept(pem(made));
                if (dice.isOdd(Theme.TREE)) {
                    // List a second certificate for this authority: an exact copy, a renewal, or
                    // one for the same key from another issuer.
                    Made twin = dice.oneIn(3)
                            ? made
                            : issue(
                                    holder,
                                    dice.oneIn(2)
                                            ? made.issuer()
                                            : dice.pick(authorities).holder(),
                                    true);
                    (dice.oneIn(2) ? roots : intermediates).accept(pem(twin));
                }
                above = made;
            }
            return above;
        }

        private Made member(Made issuer, String role) throws Exception {
            List<String> units = dice.mostly(
                    Theme.UNITS,
                    List.of(role),
                    List.of(),
                    List.of(role, role),
                    List.of(role, "sales"),
                    List.of("sales"),
                    List.of("peer", "admin"),
                    List.of(""),
                    List.of("Peer"));
            return issue(factory.holder(dice.pick("user.org", "user@org"), units), issuer.holder(), false);
        }

        private Made issue(Holder holder, Holder issuer, boolean isAuthority) throws Exception {
            issued.add(factory.issue(holder, issuer, isAuthority));
            return issued.get(issued.size() - 1);
        }

        private void nodeUnits(Made issuer, List<Made> own) {
            FabricNodeOUs.Builder nodes = msp.getFabricNodeOusBuilder().setEnable(!dice.isOdd(Theme.UNITS));
            List<Consumer<FabricOUIdentifier>> setters = List.of(
                    nodes::setClientOuIdentifier,
                    nodes::setPeerOuIdentifier,
                    nodes::setAdminOuIdentifier,
                    nodes::setOrdererOuIdentifier);
            for (int i = 0; i < ROLES.size(); i++) {
                if (!dice.isOdd(Theme.UNITS)) {
                    FabricOUIdentifier unit =
                            unit(dice.mostly(Theme.UNITS, ROLES.get(i), "", "peer", "client"), issuer, own);
                    setters.get(i)
                            .accept(
                                    dice.oneIn(2)
                                            ? unit
                                            : unit.toBuilder()
                                                    .clearCertificate()
                                                    .build());
                }
            }
        }

        private FabricOUIdentifier unit(String name, Made issuer, List<Made> own) {
            return FabricOUIdentifier.newBuilder()
                    .setOrganizationalUnitIdentifier(name)
                    .setCertificate(pem(dice.isOdd(Theme.UNITS) ? dice.pick(dice.oneIn(4) ? issued : own) : issuer))
                    .build();
        }

        private ByteString pem(Made certificate) {
            return factory.pem(
                    Pem.CERTIFICATE, certificate.der(), dice.pick(issued).der());
        }
    }
}
