package dev.blockvine.bridge.internal;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import org.hyperledger.fabric.protos.common.Status;
import org.hyperledger.fabric.protos.orderer.SeekInfo;
import org.hyperledger.fabric.protos.orderer.SeekPosition;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class SeekRangeTest {
    private static final long HEIGHT = 10;

    private static SeekPosition position(String text) {
        return switch (text) {
            case "oldest" -> SeekInfos.OLDEST;
            case "newest" -> SeekInfos.NEWEST;
            case "next" -> SeekInfos.NEXT_COMMIT;
            case "never" -> SeekInfos.NEVER;
            case "unset" -> SeekPosition.getDefaultInstance();
            default -> SeekInfos.at(Long.parseUnsignedLong(text));
        };
    }

    private static SeekInfo seek(String start, String stop, boolean waits) {
        return SeekInfos.range(position(start), position(stop))
                .setBehavior(waits ? SeekInfo.SeekBehavior.BLOCK_UNTIL_READY : SeekInfo.SeekBehavior.FAIL_IF_NOT_READY)
                .build();
    }

    private static void assertRefused(SeekInfo seek, boolean mayBeAhead, Status expected) {
        assertThatThrownBy(() -> SeekRange.of(seek, HEIGHT, mayBeAhead))
                .isInstanceOfSatisfying(
                        StatusException.class,
                        refusal -> assertThat(refusal.status()).isEqualTo(expected));
    }

    @ParameterizedTest
    @CsvSource({
        "oldest, newest, 0, 9",
        "newest, newest, 9, 9",
        "next, next, 10, 10",
        "3, 7, 3, 7",
        "4, oldest, 4, 4",
        "10, 20, 10, 20",
        "3, never, 3, 9223372036854775807",
        "3, 9223372036854775808, 3, 9223372036854775807"
    })
    void positionsAreResolvedAgainstTheHeight(String start, String stop, long first, long last) throws StatusException {
        assertThat(SeekRange.of(seek(start, stop, true), HEIGHT, false))
                .isEqualTo(new SeekRange(first, last, true, false, false));
    }

    @ParameterizedTest
    @CsvSource({
        "unset, newest, true, BAD_REQUEST",
        "oldest, unset, true, BAD_REQUEST",
        "5, 4, true, BAD_REQUEST",
        "20, 15, true, BAD_REQUEST",
        "next, newest, true, BAD_REQUEST",
        "11, never, true, NOT_FOUND",
        "11, newest, true, NOT_FOUND",
        "10, never, false, NOT_FOUND",
        "next, next, false, NOT_FOUND"
    })
    void anEmptyRangeIsABadRequestAndAMissingStartIsNotFound(String start, String stop, boolean waits, Status status) {
        assertRefused(seek(start, stop, waits), false, status);
    }

    @Test
    void aReaderThatMayBeAheadWaitsForAnyStartThatCanExist() throws StatusException {
        assertThat(SeekRange.of(seek("500", "never", true), HEIGHT, true).first())
                .isEqualTo(500);
        assertRefused(seek("never", "never", true), true, Status.NOT_FOUND);
    }

    @Test
    void theRequestsOptionsAreKept() throws StatusException {
        SeekInfo seek = seek("1", "2", false).toBuilder()
                .setErrorResponse(SeekInfo.SeekErrorResponse.BEST_EFFORT)
                .build();
        SeekInfo headers = seek("1", "2", true).toBuilder()
                .setContentType(SeekInfo.SeekContentType.HEADER_WITH_SIG)
                .build();

        assertThat(SeekRange.of(seek, HEIGHT, false)).isEqualTo(new SeekRange(1, 2, false, true, false));
        assertThat(SeekRange.of(headers, HEIGHT, false)).isEqualTo(new SeekRange(1, 2, true, false, true));
    }

    @ParameterizedTest
    @CsvSource({
        "3, never, true, true",
        "3, never, false, false",
        "3, 1000, true, false",
        "newest, never, true, false",
        "3, newest, true, false"
    })
    void onlyAnEndlessWaitFromANumberIsAPeerFollowingAnOrderer(
            String start, String stop, boolean waits, boolean follows) {
        assertThat(SeekRange.follows(seek(start, stop, waits))).isEqualTo(follows);
    }
}
