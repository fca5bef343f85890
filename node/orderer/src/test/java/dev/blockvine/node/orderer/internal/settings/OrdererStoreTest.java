package dev.blockvine.node.orderer.internal.settings;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import com.google.protobuf.ByteString;
import dev.blockvine.channel.internal.StorageSettings;
import dev.blockvine.ledger.internal.LedgerStore;
import dev.blockvine.ledger.internal.StoreType;
import dev.blockvine.node.common.internal.settings.Settings;
import dev.blockvine.node.orderer.internal.OrdererStore;
import dev.blockvine.runtime.internal.SetupException;
import dev.blockvine.runtime.internal.live.FileDisk;
import java.io.IOException;
import java.nio.file.Path;
import java.util.Collections;
import java.util.Map;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class OrdererStoreTest {
    @TempDir
    Path folder;

    private static OrdererStore read(Map<String, String> values) {
        return OrdererFile.store(Settings.ofProgram(null, "ORDERER", values));
    }

    private LedgerStore open(String type) throws IOException {
        return read(Map.of("General.LedgerType", type, "RAMLedger.HistorySize", "2"))
                .opener(new FileDisk(), StorageSettings.standard(folder))
                .open(folder, 0);
    }

    private long fill(String type) throws IOException {
        try (LedgerStore store = open(type)) {
            store.append(Collections.nCopies(5, ByteString.copyFromUtf8("a block")));
            return store.first();
        }
    }

    @ParameterizedTest
    @CsvSource({"file, 0, 5", "json, 0, 5", "RAM, 3, 0"})
    void onlyRamForgets(String type, long first, long heightAfterRestart) throws IOException {
        assertThat(fill(type)).isEqualTo(first);
        assertThat(read(Map.of("General.LedgerType", type)).forgets()).isEqualTo(first > 0);
        try (LedgerStore store = open(type)) {
            assertThat(store.height()).isEqualTo(heightAfterRestart);
        }
    }

    @ParameterizedTest
    @CsvSource({"file, json", "file, ram", "json, file", "json, ram"})
    void aLedgerIsNotOpenedAsAnotherType(String written, String wanted) throws IOException {
        fill(written);
        assertThatThrownBy(() -> open(wanted))
                .isInstanceOf(SetupException.class)
                .hasMessageContaining("General.LedgerType set to " + written);
        try (LedgerStore store = open(written)) {
            assertThat(store.height()).isEqualTo(5);
        }
    }

    @Test
    void theKeysHaveDefaultsAndLimits() {
        assertThat(read(Map.of())).isEqualTo(new OrdererStore(StoreType.FILE, 1000));
        assertThatThrownBy(() -> read(Map.of("General.LedgerType", "disk")))
                .hasMessageContainingAll("General.LedgerType", "ram or json");
        assertThatThrownBy(() -> read(Map.of("RAMLedger.HistorySize", "-1")))
                .hasMessageContainingAll("RAMLedger.HistorySize", "up to 1000000");
    }
}
