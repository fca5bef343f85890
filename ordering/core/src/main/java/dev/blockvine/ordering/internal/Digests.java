package dev.blockvine.ordering.internal;

import com.google.protobuf.ByteString;
import dev.blockvine.proto.internal.Wire;
import java.util.Collection;
import java.util.List;
import java.util.stream.IntStream;

/** Joins and splits lists of SHA-256 digests, in the form in which outlines and fetch requests carry them. */
final class Digests {
    static final int BYTES = 32;

    private Digests() {}

    static ByteString join(Collection<ByteString> digests) {
        return Wire.detach(ByteString.copyFrom(digests));
    }

    /** Reads at most {@code most} whole digests. */
    static List<ByteString> split(ByteString joined, long most) {
        return IntStream.range(0, (int) Math.min(most, joined.size() / BYTES))
                .mapToObj(index -> joined.substring(index * BYTES, (index + 1) * BYTES))
                .toList();
    }
}
