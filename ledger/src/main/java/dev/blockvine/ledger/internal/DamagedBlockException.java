package dev.blockvine.ledger.internal;

import java.io.IOException;
import java.nio.file.Path;

/**
 * Reports that a stored block fails its checksum. The block can be {@linkplain LedgerStore#repair repaired} with a copy
 * from another node.
 */
public final class DamagedBlockException extends IOException {
    private static final long serialVersionUID = 1L;

    private final long number;

    DamagedBlockException(long number, Path file) {
        super("block " + number + " is damaged in " + file);
        this.number = number;
    }

    public long number() {
        return number;
    }
}
