package dev.blockvine.node.internal.embedded;

import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.blockvine.channel.internal.StoreOpener;
import dev.blockvine.runtime.internal.live.FileDisk;
import java.io.IOError;
import java.io.IOException;
import java.nio.file.Path;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class UserCodeErrorsTest {
    @Test
    void anErrorFromAStoresFactoryCountsAsADiskFailureAndFreesTheFolder(@TempDir Path folder) {
        StoreOpener opener = BlockStoreAdapter.opener(new FileDisk(), channel -> {
            throw new IOError(new IOException("planted"));
        });
        for (int attempt = 0; attempt < 2; attempt++) {
            assertThatThrownBy(() -> opener.open(folder.resolve("main"), 0))
                    .isInstanceOf(IOException.class)
                    .hasMessageContaining("planted");
        }
    }
}
