package dev.blockvine.ordering.internal;

import com.google.protobuf.ByteString;
import dev.blockvine.proto.internal.Wire;
import java.util.Collection;
import java.util.List;
import java.util.stream.IntStream;

/**
 * Joins SHA-256 digests of transactions into one byte string, and splits them again. Fetch requests
 * carry such a list, and so does an outline (a proposal that names its transactions by digest).
 */
final class Digests {
    static final int BYTES = 32;

    private Digests() {}

    static ByteString join(Collection<ByteString> digests) {
        return Wire.detach(ByteString.copyFrom(digests));
    }

    /**
     * Splits joined digests, and returns no more than {@code most} of them. An incomplete digest at
     * the end is ignored.
     */
    static List<ByteString> split(ByteString joined, long most) {
        return IntStream.range(0, (int) Math.min(most, joined.size() / BYTES))
                .mapToObj(index -> joined.substring(index * BYTES, (index + 1) * BYTES))
                .toList();
    }
}
