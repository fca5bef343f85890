package dev.blockvine.trust.internal.generated;

import static java.nio.charset.StandardCharsets.UTF_8;

import com.google.protobuf.ByteString;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.math.BigInteger;
import java.nio.charset.StandardCharsets;
import java.util.List;
import org.bouncycastle.asn1.ASN1ObjectIdentifier;

/** Writes DER with no checks at all, so that a test can write what no library would. */
final class Asn1 {
    private Asn1() {}

    static ByteString element(int tag, ByteString... parts) {
        ByteString content = ByteString.copyFrom(List.of(parts));
        int size = content.size();
        String length = size < 0x80 ? "%02x" : size < 0x100 ? "81%02x" : "82%04x";
        return ByteString.fromHex(("%02x" + length).formatted(tag, size)).concat(content);
    }

    static ByteString sequence(ByteString... parts) {
        return element(0x30, parts);
    }

    static ByteString sequence(List<ByteString> parts) {
        return sequence(ByteString.copyFrom(parts));
    }

    static ByteString text(int tag, String text) {
        return element(tag, ByteString.copyFrom(text, tag == 0x1e ? StandardCharsets.UTF_16BE : UTF_8));
    }

    static ByteString integer(int tag, long value) {
        return element(tag, ByteString.copyFrom(BigInteger.valueOf(value).toByteArray()));
    }

    static ByteString bits(ByteString bytes) {
        return element(3, ByteString.fromHex("00"), bytes);
    }

    static ByteString oid(String dotted) {
        try {
            return ByteString.copyFrom(new ASN1ObjectIdentifier(dotted).getEncoded());
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
    }

    static ByteString extension(String oid, boolean critical, ByteString value) {
        return sequence(oid(oid), ByteString.fromHex(critical ? "0101ff" : ""), element(4, value));
    }
}
