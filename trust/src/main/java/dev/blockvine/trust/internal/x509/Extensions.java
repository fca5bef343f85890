package dev.blockvine.trust.internal.x509;

import com.google.protobuf.ByteString;
import dev.blockvine.proto.internal.InvalidDataException;
import java.util.LinkedHashMap;
import java.util.LinkedHashSet;
import java.util.Map;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/**
 * The parsed extensions of a certificate. An extension that Go knows has to be well-formed, even if nothing uses it.
 */
final class Extensions {
    static final String AUTHORITY_KEY_ID = "2.5.29.35";
    static final String ALT_NAMES = "2.5.29.17";

    /**
     * The value that a limit, such as the path length, has when no extension sets it.
     */
    static final long UNLIMITED = Long.MAX_VALUE;

    /** The bit for keyCertSign in the first byte. The nine key usages fill that byte and the top bit of the second. */
    private static final int KEY_CERT_SIGN = 0x04;

    final Map<String, Extension> byOid = new LinkedHashMap<>();
    final Set<String> purposes = new LinkedHashSet<>();
    final Set<ByteString> policies = new LinkedHashSet<>();
    final Map<ByteString, Set<ByteString>> policyMappings = new LinkedHashMap<>();

    boolean isAuthority;
    boolean keyMaySignCertificates = true;
    long maxPathLength = UNLIMITED;
    long requireExplicitPolicy = UNLIMITED;
    long inhibitPolicyMapping = UNLIMITED;
    long inhibitAnyPolicy = UNLIMITED;
    ByteString authorityKeyId = ByteString.EMPTY;

    @Nullable
    ByteString keyId;

    @Nullable
    ByteString keyUsage;

    @Nullable
    AltNames altNames;

    @Nullable
    NameConstraints nameConstraints;

    /**
     * The first critical extension that Go does not understand. It invalidates every chain that holds the certificate.
     */
    @Nullable
    String unhandledCritical;

    record Extension(String oid, boolean isCritical, ByteString value) {
        static Extension read(DerReader list) throws InvalidDataException {
            DerReader parts = list.sequence();
            return new Extension(
                    parts.oid(),
                    parts.flag(),
                    parts.next(DerReader.OCTET_STRING).content());
        }
    }

    Extensions(DerReader list) throws InvalidDataException {
        while (list.hasMore()) {
            Extension extension = Extension.read(list);
            if (byOid.put(extension.oid, extension) != null) {
                throw new InvalidDataException("it has the extension " + extension.oid + " twice");
            }
            try {
                if (!understand(extension) && extension.isCritical && unhandledCritical == null) {
                    unhandledCritical = extension.oid;
                }
            } catch (InvalidDataException e) {
                throw new InvalidDataException(e.reason() + ", in the extension " + extension.oid);
            }
        }
    }

    private boolean understand(Extension extension) throws InvalidDataException {
        DerReader value = new DerReader(extension.value);
        switch (extension.oid) {
            case "2.5.29.14" ->
                keyId = uncritical(extension).next(DerReader.OCTET_STRING).content();
            case "2.5.29.15" -> readKeyUsage(value.bitString(DerReader.BIT_STRING));
            case ALT_NAMES -> {
                altNames = AltNames.read(value);
                return !altNames.isEmpty();
            }
            case "2.5.29.19" -> readBasicConstraints(value.sequence());
            case "2.5.29.30" -> {
                nameConstraints = NameConstraints.read(value);
                return nameConstraints.isUnderstood();
            }
            case "2.5.29.31" -> checkDistributionPoints(value.sequence());
            case "2.5.29.32" -> readPolicies(value.sequence());
            case "2.5.29.33" -> readPolicyMappings(value.sequence());
            case AUTHORITY_KEY_ID -> authorityKeyId = keyIdIn(uncritical(extension));
            case "2.5.29.36" -> {
                DerReader parts = value.sequence();
                requireExplicitPolicy = optionalCount(parts, DerReader.IMPLICIT);
                inhibitPolicyMapping = optionalCount(parts, DerReader.IMPLICIT + 1);
            }
            case "2.5.29.37" -> {
                for (DerReader list = value.sequence(); list.hasMore(); ) {
                    purposes.add(list.oid());
                }
            }
            case "2.5.29.54" -> inhibitAnyPolicy = count(value.int64(DerReader.INTEGER));
            case "1.3.6.1.5.5.7.1.1" ->
                checkAuthorityAccess(uncritical(extension).sequence());
            default -> {
                return false;
            }
        }
        return true;
    }

    /**
     * Returns the key ID in an Authority Key Identifier, or no bytes if the extension identifies
     * the issuer in another way, such as by name and serial number.
     */
    static ByteString keyIdIn(DerReader value) throws InvalidDataException {
        DerReader parts = value.sequence();
        return parts.isNext(DerReader.IMPLICIT) ? parts.any().content() : ByteString.EMPTY;
    }

    private static DerReader uncritical(Extension extension) throws InvalidDataException {
        if (extension.isCritical) {
            throw new InvalidDataException("it has a critical flag where none is allowed");
        }
        return new DerReader(extension.value);
    }

    /** Reads the key usage extension. An extension with no bit set is treated as absent. */
    private void readKeyUsage(ByteString bits) {
        keyUsage = bits.substring(1);
        int first = bits.size() > 1 ? bits.byteAt(1) : 0;
        boolean isEmpty = first == 0 && (bits.size() <= 2 || bits.byteAt(2) >= 0);
        keyMaySignCertificates = isEmpty || (first & KEY_CERT_SIGN) != 0;
    }

    private void readBasicConstraints(DerReader parts) throws InvalidDataException {
        isAuthority = parts.flag();
        maxPathLength = parts.isNext(DerReader.INTEGER) ? parts.int64(DerReader.INTEGER) : UNLIMITED;
        if (maxPathLength < 0) {
            throw DerReader.malformed("path length");
        }
    }

    private void readPolicies(DerReader list) throws InvalidDataException {
        while (list.hasMore()) {
            if (!policies.add(list.sequence().wideOid())) {
                throw new InvalidDataException("it names a policy twice");
            }
        }
    }

    private void readPolicyMappings(DerReader list) throws InvalidDataException {
        while (list.hasMore()) {
            DerReader pair = list.sequence();
            policyMappings
                    .computeIfAbsent(pair.next(DerReader.OID).content(), first -> new LinkedHashSet<>())
                    .add(pair.next(DerReader.OID).content());
        }
    }

    private static long optionalCount(DerReader parts, int tag) throws InvalidDataException {
        return parts.isNext(tag) ? count(parts.int64(tag)) : UNLIMITED;
    }

    private static long count(long given) {
        return given < 0 ? UNLIMITED : given;
    }

    private static void checkDistributionPoints(DerReader list) throws InvalidDataException {
        while (list.hasMore()) {
            DerReader point = list.sequence();
            if (point.isNext(DerReader.EXPLICIT)) {
                DerReader names = point.any().open().next(DerReader.EXPLICIT).open();
                while (names.isNext(AltNames.URI)) {
                    names.any();
                }
            }
        }
    }

    private static void checkAuthorityAccess(DerReader list) throws InvalidDataException {
        while (list.hasMore()) {
            DerReader access = list.sequence();
            access.oid();
            access.optional(AltNames.URI);
        }
    }
}
