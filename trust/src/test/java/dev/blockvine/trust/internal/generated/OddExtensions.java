package dev.blockvine.trust.internal.generated;

import static dev.blockvine.trust.internal.generated.Asn1.element;
import static dev.blockvine.trust.internal.generated.Asn1.extension;
import static dev.blockvine.trust.internal.generated.Asn1.integer;
import static dev.blockvine.trust.internal.generated.Asn1.oid;
import static dev.blockvine.trust.internal.generated.Asn1.sequence;
import static dev.blockvine.trust.internal.generated.Asn1.text;

import com.google.protobuf.ByteString;
import dev.blockvine.trust.internal.generated.Dice.Theme;
import java.util.ArrayList;
import java.util.List;
import java.util.function.Supplier;

/** Generates random extensions for a certificate. */
record OddExtensions(Dice dice) {
    private static final List<String> DOMAINS = List.of(
            "example.com",
            ".example.com",
            "a.example.com",
            "b.a.example.com",
            "A.Example.COM",
            "*.example.com",
            "*.a.example.com",
            "badexample.com",
            "com",
            "other.org",
            "",
            "a_b.example.com",
            "example.com.",
            "a..example.com",
            "a b.com",
            "10.1.2.3");
    private static final List<String> USERS =
            List.of("me", "Me", "\"m e\"", "\"me\"", "m\\e", ".me", "m..e", "m+e", "", "m(e");
    private static final List<String> URI_FORMS = List.of(
            "https://%s/x",
            "spiffe://%s",
            "https://u:p@%s:443/",
            "urn:%s",
            "//%s",
            "%s",
            "https://%s:x",
            "a://%s:1:2",
            "http://%s:1:2",
            "https://[::1]/%s",
            "https://[%s]",
            "https://%s/%%zz",
            "https://%s?%%zz",
            "https://%s#%%zz",
            ":%s",
            "1a:%s",
            "a://%%41%s",
            "a://u^@%s");
    private static final List<String> ADDRESSES = List.of(
            "0a010203",
            "0a800001",
            "c0a80001",
            "00000000000000000000ffff0a010203",
            "20010db8000000000000000000000001",
            "0a01");
    private static final List<String> NETWORKS = List.of(
            "0a000000ff000000",
            "0a010000ffff0000",
            "0a800000ff800000",
            "0000000000000000",
            "0a000000ff00ff00",
            "0a000000",
            "20010db8" + "00".repeat(12) + "ffffffff" + "00".repeat(12),
            "00".repeat(32));

    List<ByteString> of(boolean isAuthority, ByteString keyId, ByteString issuerKeyId) {
        List<ByteString> all = new ArrayList<>();
        boolean hasFlag = isAuthority != (dice.isOdd(Theme.USAGES) && dice.oneIn(6));
        ByteString pathLength =
                dice.mostly(Theme.TREE, ByteString.EMPTY, integer(2, 0), integer(2, 1), integer(2, 2), integer(2, -1));
        addUnless(
                all,
                Theme.USAGES,
                "2.5.29.19",
                true,
                sequence(ByteString.fromHex(hasFlag ? "0101ff" : ""), pathLength));
        addUnless(
                all,
                Theme.USAGES,
                "2.5.29.15",
                true,
                element(
                        3,
                        ByteString.fromHex(dice.mostly(
                                Theme.USAGES,
                                isAuthority ? "0186" : "0780",
                                "0780",
                                "0204",
                                "00",
                                "0000",
                                "070080",
                                "0520",
                                "0187"))));
        addUnless(all, Theme.USAGES, "2.5.29.14", dice.isOdd(Theme.USAGES) && dice.oneIn(10), element(4, keyId));
        addUnless(
                all,
                Theme.USAGES,
                "2.5.29.35",
                dice.isOdd(Theme.USAGES) && dice.oneIn(10),
                dice.mostly(
                        Theme.TREE,
                        sequence(element(0x80, issuerKeyId)),
                        sequence(),
                        sequence(element(0x80, keyId)),
                        sequence(element(0x80, issuerKeyId), integer(0x82, 7))));
        if (dice.isOdd(Theme.USAGES)) {
            add(
                    all,
                    "2.5.29.37",
                    sequence(dice.upTo(
                            3,
                            () -> oid(dice.pick(
                                    "1.3.6.1.5.5.7.3.1",
                                    "1.3.6.1.5.5.7.3.2",
                                    "2.5.29.37.0",
                                    "1.2.3.4",
                                    "2.16.840.1.113730.4.1")))));
        }
        if (dice.isOdd(Theme.USAGES)) {
            ByteString uri = text(0x86, "http://ca.example.com");
            switch (dice.random.nextInt(4)) {
                case 0 -> add(all, "1.2.3.4.5.6.7.8.1", text(0x0c, "attrs"));
                case 1 -> add(all, "2.5.29.31", sequence(sequence(element(0xa0, element(dice.pick(0xa0, 0xa1), uri)))));
                case 2 -> add(all, "1.3.6.1.5.5.7.1.1", sequence(sequence(oid("1.3.6.1.5.5.7.48.1"), uri)));
                default -> all.add(all.isEmpty() ? sequence() : dice.pick(all));
            }
        }
        addNames(all, isAuthority);
        addPolicies(all);
        return all;
    }

    private void addNames(List<ByteString> all, boolean isAuthority) {
        boolean isTheme = dice.theme == Theme.CONSTRAINTS || (dice.theme == Theme.BYTES && dice.oneIn(3));
        if (dice.isOdd(Theme.NAMES) || (isTheme && (!isAuthority || dice.oneIn(6)))) {
            add(all, "2.5.29.17", sequence(dice.oneIn(20) ? List.of() : dice.upTo(2, () -> name(false))));
        }
        if (isTheme && dice.oneIn(isAuthority ? 2 : 10)) {
            add(all, "2.5.29.30", sequence(subtrees(0xa0), subtrees(0xa1)));
        }
    }

    private ByteString subtrees(int tag) {
        return dice.oneIn(4)
                ? ByteString.EMPTY
                : element(tag, ByteString.copyFrom(dice.upTo(3, () -> sequence(name(true)))));
    }

    private ByteString name(boolean isConstraint) {
        String domain = dice.pick(DOMAINS.subList(0, dice.oneIn(5) ? DOMAINS.size() : 10));
        return switch (dice.random.nextInt(11)) {
            case 0, 1 ->
                text(
                        0x81,
                        isConstraint && dice.oneIn(2)
                                ? domain
                                : (dice.oneIn(2) ? "me" : dice.pick(USERS)) + "@" + domain);
            case 2, 3 ->
                text(
                        0x86,
                        isConstraint
                                ? domain
                                : dice.pick(URI_FORMS.subList(0, dice.oneIn(2) ? 3 : URI_FORMS.size()))
                                        .formatted(domain));
            case 4, 5 -> element(0x87, ByteString.fromHex(dice.pick(isConstraint ? NETWORKS : ADDRESSES)));
            case 6 ->
                dice.pick(
                        element(0xa4, sequence()), element(0x88, ByteString.fromHex("2a03")), text(0x82, "\u00e9.com"));
            default -> text(0x82, domain);
        };
    }

    private void addPolicies(List<ByteString> all) {
        if (dice.theme != Theme.POLICIES && !(dice.theme == Theme.BYTES && dice.oneIn(4))) {
            return;
        }
        Supplier<ByteString> policy =
                () -> oid(dice.pick("1.2.3.1", "1.2.3.1", "1.2.3.2", "2.25.987654321987654321987", "2.5.29.32.0"));
        if (!dice.oneIn(8)) {
            List<ByteString> policies = dice.upTo(3, () -> sequence(policy.get()));
            add(
                    all,
                    "2.5.29.32",
                    sequence(
                            dice.oneIn(40)
                                    ? policies
                                    : policies.stream().distinct().toList()));
        }
        if (dice.oneIn(4)) {
            add(all, "2.5.29.33", sequence(dice.upTo(2, () -> sequence(policy.get(), policy.get()))));
        }
        if (dice.oneIn(2)) {
            add(all, "2.5.29.36", sequence(count(0x80), count(0x81)));
        }
        if (dice.oneIn(5)) {
            add(all, "2.5.29.54", integer(2, dice.random.nextInt(-1, 3)));
        }
    }

    private ByteString count(int tag) {
        return dice.oneIn(3) ? ByteString.EMPTY : integer(tag, dice.pick(0, 0, 1, 2, 3, -1));
    }

    private void add(List<ByteString> all, String oid, ByteString value) {
        all.add(extension(oid, dice.oneIn(3), dice.damaged(value)));
    }

    private void addUnless(List<ByteString> all, Theme leftOut, String oid, boolean critical, ByteString value) {
        if (!(dice.isOdd(leftOut) && dice.oneIn(3))) {
            all.add(extension(oid, critical, dice.oneIn(4) ? dice.damaged(value) : value));
        }
    }
}
