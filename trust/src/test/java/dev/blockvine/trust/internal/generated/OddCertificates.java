package dev.blockvine.trust.internal.generated;

import static dev.blockvine.trust.internal.generated.Asn1.element;
import static dev.blockvine.trust.internal.generated.Asn1.extension;
import static dev.blockvine.trust.internal.generated.Asn1.integer;
import static dev.blockvine.trust.internal.generated.Asn1.oid;
import static dev.blockvine.trust.internal.generated.Asn1.sequence;
import static dev.blockvine.trust.internal.generated.Asn1.text;

import com.google.protobuf.ByteString;
import dev.blockvine.trust.internal.generated.Dice.Theme;
import dev.blockvine.trust.internal.x509.Pem;
import java.util.ArrayList;
import java.util.List;

/**
 * Generates random certificates and revocation lists. Bytes are damaged before they are signed, so
 * that the signature still verifies.
 */
final class OddCertificates {
    private final Dice dice;
    private int count;

    record Holder(ByteString name, TestKey key, ByteString keyId) {}

    record Made(Holder holder, Holder issuer, long serial, ByteString der) {}

    OddCertificates(Dice dice) {
        this.dice = dice;
    }

    Holder holder(String commonName, List<String> units) {
        List<ByteString> attributes = new ArrayList<>();
        for (String unit : units) {
            attributes.add(attribute("2.5.4.11", unit));
        }
        attributes.add(attribute(
                "2.5.4.3",
                dice.mostly(
                        Theme.NAMES, commonName, "a_b", "me@org", "*.org", "-a", "\u00e9", "1 2", "a&b", "", "a.")));
        ByteString name = dice.isOdd(Theme.NAMES)
                ? dice.pick(
                        sequence(), sequence(element(0x31, ByteString.copyFrom(attributes))), sequence(element(0x31)))
                : sequence(attributes.stream().map(each -> element(0x31, each)).toList());
        String type = dice.mostly(
                Theme.KEYS,
                "P-256",
                "P-224",
                "P-384",
                "P-521",
                "ed25519",
                "rsa2048",
                "rsa1024",
                "rsa1000",
                "secp256k1",
                "brainpoolP256r1",
                "ed25519",
                "rsa1024");
        count++;
        return new Holder(
                name,
                TestKey.of(type, type.startsWith("rsa") ? count % 2 : count),
                ByteString.copyFromUtf8("key" + count));
    }

    private ByteString attribute(String type, String value) {
        return sequence(
                oid(type), text(dice.mostly(Theme.NAMES, 0x0c, 0x13, 0x13, 0x14, 0x16, 0x1e, 0x12, 0x1a), value));
    }

    /** Issues a certificate. Authorities usually date from 2020 and others from 2021, so that most chains are valid. */
    Made issue(Holder holder, Holder issuer, boolean isAuthority) throws Exception {
        int hash = hash();
        long serial = dice.mostly(Theme.DATES, 100L + count++, 0L, -5L, Long.MAX_VALUE);
        ByteString from = dice.mostly(
                Theme.DATES,
                text(0x17, isAuthority ? "200101000000Z" : "210101000000Z"),
                text(0x17, "191231235959Z"),
                text(0x17, "191231235958Z"),
                text(0x17, "2001010000Z"),
                text(0x17, "200101003000+0100"),
                text(0x18, "20200101000000Z"),
                text(0x18, "20200101000000.5Z"),
                text(0x17, "500101000000Z"),
                text(0x17, "200230000000Z"),
                text(0x17, "200101000000+0000"),
                text(0x17, "220101000000Z"),
                text(0x18, "202001010000Z"));
        ByteString to = dice.mostly(
                Theme.DATES,
                text(0x17, "400101000000Z"),
                text(0x17, "210101000000Z"),
                text(0x17, "210101000001Z"),
                text(0x18, "99991231235959Z"),
                text(0x17, "500101000000Z"),
                text(0x17, "400101000060Z"));
        ByteString signed = sequence(dice.damaged(ByteString.copyFrom(List.of(
                dice.isOdd(Theme.BYTES) && dice.oneIn(5)
                        ? dice.pick(ByteString.EMPTY, element(0xa0, integer(2, 1)), element(0xa0, integer(2, 3)))
                        : element(0xa0, integer(2, 2)),
                integer(2, serial),
                issuer.key.algorithm(hash),
                issuer.name,
                sequence(from, to),
                holder.name,
                holder.key.publicKeyInfo(),
                dice.mostly(Theme.BYTES, ByteString.EMPTY, ByteString.fromHex("81020001"), ByteString.fromHex("8200")),
                element(0xa3, sequence(new OddExtensions(dice).of(isAuthority, holder.keyId, issuer.keyId)))))));
        return new Made(holder, issuer, serial, seal(signed, issuer.key, hash));
    }

    ByteString revocationList(Holder issuer, List<Long> serials) throws Exception {
        int hash = hash();
        Theme theme = Theme.REVOCATIONS;
        ByteString date = dice.mostly(
                theme, text(0x17, "220101000000Z"), text(0x18, "20990101000000Z"), text(0x18, "20220101000000.5Z"));
        ByteString keyId = dice.mostly(
                theme,
                sequence(element(0x80, issuer.keyId)),
                sequence(),
                sequence(text(0x80, "other")),
                sequence(element(0x80, issuer.keyId), element(0xa1, element(0xa4, issuer.name)), integer(0x82, 9)),
                integer(2, 1));
        ByteString entryExtensions = dice.mostly(
                theme,
                ByteString.EMPTY,
                sequence(extension("2.5.29.21", false, integer(0x0a, 8))),
                sequence(extension("2.5.29.29", true, sequence())));
        ByteString signed = sequence(dice.damaged(ByteString.copyFrom(List.of(
                dice.mostly(theme, integer(2, 1), ByteString.EMPTY, integer(2, 7)),
                issuer.key.algorithm(hash),
                dice.mostly(theme, issuer.name, sequence(), holder("other", List.of()).name),
                date,
                dice.mostly(theme, date, ByteString.EMPTY),
                serials.isEmpty()
                        ? ByteString.EMPTY
                        : sequence(serials.stream()
                                .map(serial -> sequence(integer(2, serial), date, entryExtensions))
                                .toList()),
                dice.isOdd(theme) && dice.oneIn(2)
                        ? ByteString.EMPTY
                        : element(
                                0xa0,
                                sequence(
                                        extension("2.5.29.35", dice.isOdd(theme), keyId),
                                        dice.mostly(
                                                theme, ByteString.EMPTY, extension("1.2.3", true, sequence()))))))));
        return seal(signed, dice.isOdd(theme) ? TestKey.of(issuer.key.type(), 1) : issuer.key, hash);
    }

    private int hash() {
        return dice.mostly(Theme.KEYS, 256, 1, 224, 384, 512, -256, -384);
    }

    private ByteString seal(ByteString signed, TestKey key, int hash) throws Exception {
        ByteString signature = key.sign(hash, signed)
                .concat(dice.isOdd(Theme.BYTES) && dice.oneIn(6) ? ByteString.fromHex("00") : ByteString.EMPTY);
        ByteString after = dice.isOdd(Theme.BYTES) && dice.oneIn(6) ? ByteString.fromHex("0500") : ByteString.EMPTY;
        return dice.oneIn(2)
                ? sequence(signed, key.algorithm(hash), Asn1.bits(signature), after)
                : sequence(signed, key.algorithm(hash), Asn1.bits(signature)).concat(after);
    }

    /** Writes PEM, sometimes with the variations that editors, other tools and mistakes introduce. */
    ByteString pem(String type, ByteString der, ByteString otherDer) {
        String text = Pem.encode(type, der).toStringUtf8();
        String other = Pem.encode(Pem.CERTIFICATE, otherDer).toStringUtf8();
        return ByteString.copyFromUtf8(dice.mostly(
                Theme.PEM,
                text,
                text.replace("\n", "\r\n"),
                text.replace("\n", "\r"),
                text.replace("\n", " \t\n"),
                text.replace("\n", "\n "),
                text.strip(),
                "text\n" + text,
                "text " + text,
                "\n" + text,
                "\ufeff" + text,
                text + "\ntext",
                text.strip() + other,
                text + other,
                other + text,
                text.replace(type, "X509 " + type),
                text.replace(type, "odd label"),
                text.replace(type, ""),
                text.replace("END " + type, "END X"),
                text.replaceFirst("\n", "\nComment: x\n\n"),
                text.replaceFirst("\n", "\nProc-Type: 4,ENCRYPTED\n"),
                text.replace("=", ""),
                text.replaceFirst("\n", "\n!"),
                other.replaceFirst("\n", "\n!") + text,
                "-----BEGIN X-----\n" + text,
                "-----BEGIN X-----\n-----END X-----\n" + text,
                "-----END X-----\n" + text,
                text.replaceAll("(?<!-)\n(?!-)", "")));
    }
}
