package dev.blockvine.raft.internal;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.catchRuntimeException;

import java.io.IOException;
import java.io.UncheckedIOException;
import java.util.ArrayDeque;
import org.apache.ratis.util.Preconditions;
import org.junit.jupiter.api.Test;

class RatisFaultsTest {
    @Test
    void whatOwnCodeThrowsIsABug() {
        assertThat(RatisFaults.isOwnBug(new IllegalStateException("planted"))).isTrue();
        assertThat(RatisFaults.isOwnBug(catchRuntimeException(() -> new ArrayDeque<String>().remove())))
                .isTrue();
    }

    @Test
    void whatRatisOrTheDiskThrowsIsAFaultToRetry() {
        assertThat(RatisFaults.isOwnBug(catchRuntimeException(() -> Preconditions.assertTrue(false, "a damaged log"))))
                .isFalse();
        assertThat(RatisFaults.isOwnBug(new UncheckedIOException(new IOException("the disk is full"))))
                .isFalse();
    }
}
