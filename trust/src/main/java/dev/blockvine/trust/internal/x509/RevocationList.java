package dev.blockvine.trust.internal.x509;

import com.google.protobuf.ByteString;
import dev.blockvine.proto.internal.InvalidDataException;
import java.math.BigInteger;
import java.util.HashSet;
import java.util.Optional;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/** A certificate revocation list. Fabric ignores its dates, its issuer's name and its critical extensions. */
public final class RevocationList {
    private static final ByteString PEM_START = ByteString.copyFromUtf8("-----BEGIN " + Pem.CRL);

    private final IssuerSignature signature;
    private final Set<BigInteger> serials = new HashSet<>();
    private final @Nullable ByteString authorityKeyExtension;

    private RevocationList(ByteString der) throws InvalidDataException {
        DerReader input = new DerReader(der);
        DerReader outer = input.sequence();
        DerReader.Element signed = outer.next(DerReader.SEQUENCE);
        IssuerSignature given = new IssuerSignature(AlgorithmId.read(outer), signed.encoded(), outer.bits());
        signature = given.isEcdsa()
                ? new IssuerSignature(
                        given.algorithm(),
                        given.signed(),
                        EcdsaSignature.parse(given.value()).encode())
                : given;
        if (input.hasMore()) {
            throw new InvalidDataException("it is followed by other bytes");
        }
        DerReader fields = signed.open();
        if (fields.isNext(DerReader.INTEGER)) {
            fields.int64(DerReader.INTEGER);
        }
        AlgorithmId.read(fields);
        checkIssuer(fields.sequence());
        fields.time(true);
        if (fields.peeked().isTimeNext()) {
            fields.time(true);
        }
        for (DerReader entries = fields.peeked().optional(DerReader.SEQUENCE); entries.hasMore(); ) {
            DerReader entry = entries.sequence();
            serials.add(entry.integer(DerReader.INTEGER));
            entry.time(true);
            authorityKeyIn(entry.peeked().optional(DerReader.SEQUENCE));
        }
        authorityKeyExtension = authorityKeyIn(fields.taggedSequence(DerReader.EXPLICIT));
    }

    /** Reads a list from DER, or from the first PEM block if the text starts with that block. */
    public static RevocationList parse(ByteString bytes) throws InvalidDataException {
        try {
            return new RevocationList(PemBlock.first(bytes.startsWith(PEM_START) ? bytes : ByteString.EMPTY)
                    .filter(block -> block.type().equals(Pem.CRL))
                    .map(PemBlock::der)
                    .orElse(bytes));
        } catch (InvalidDataException e) {
            throw new InvalidDataException("a revocation list does not parse: " + e.reason());
        }
    }

    /**
     * Returns true if the list names the authority's key, and that key has signed it.
     *
     * @throws InvalidDataException as {@link #authorityKeyId} does
     */
    public boolean isIssuedBy(Certificate authority) throws InvalidDataException {
        return names(authority) && signature.isBy(authority.key());
    }

    /**
     * Returns true if {@code issuer} has issued this list, and the list holds the certificate's
     * serial number.
     * @throws InvalidDataException as {@link #authorityKeyId} does
     */
    public boolean revokes(Certificate certificate, Certificate issuer) throws InvalidDataException {
        return names(issuer) && serials.contains(certificate.serial()) && signature.isBy(issuer.key());
    }

    private boolean names(Certificate authority) throws InvalidDataException {
        return authority.keyId().equals(Optional.of(authorityKeyId()));
    }

    /**
     * Returns the key ID of the authority that the list names as its issuer.
     * @throws InvalidDataException if the list has no Authority Key Identifier. Fabric then refuses
     * every certificate of the MSP.
     */
    public ByteString authorityKeyId() throws InvalidDataException {
        if (authorityKeyExtension == null) {
            throw new InvalidDataException("a revocation list has no Authority Key Identifier, for which Fabric refuses"
                    + " every certificate of its MSP; issue the list again with that extension");
        }
        return Extensions.keyIdIn(new DerReader(authorityKeyExtension));
    }

    /** Checks a list of extensions, and returns the value of the first Authority Key Identifier in it. */
    private static @Nullable ByteString authorityKeyIn(DerReader list) throws InvalidDataException {
        ByteString found = null;
        while (list.hasMore()) {
            Extensions.Extension extension = Extensions.Extension.read(list);
            if (found == null && extension.oid().equals(Extensions.AUTHORITY_KEY_ID)) {
                found = extension.value();
            }
        }
        return found;
    }

    /** Checks the list's issuer. Unlike a name in a certificate, it may hold values that are not text. */
    private static void checkIssuer(DerReader parts) throws InvalidDataException {
        while (parts.hasMore()) {
            for (DerReader set = parts.next(DerReader.SET).open(); set.hasMore(); ) {
                DerReader attribute = set.sequence();
                attribute.oid();
                DerReader.Element value = attribute.any();
                DerReader typed = new DerReader(value.encoded());
                switch (value.tag()) {
                    case DerReader.BOOLEAN -> typed.flag();
                    case DerReader.INTEGER -> typed.int64(DerReader.INTEGER);
                    case DerReader.BIT_STRING -> typed.bitString(DerReader.BIT_STRING);
                    case DerReader.OID -> typed.oid();
                    case DerReader.UTC_TIME, DerReader.GENERALIZED_TIME -> typed.time(true);
                    default -> {
                        if (DistinguishedName.isText(value.tag())) {
                            DistinguishedName.text(value);
                        }
                    }
                }
            }
        }
    }
}
