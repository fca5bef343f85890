package dev.blockvine.ledger.internal;

import dev.blockvine.runtime.internal.Disk;
import dev.blockvine.runtime.internal.SetupException;
import java.io.IOException;
import java.nio.file.Path;
import java.util.Locale;
import java.util.Optional;

/** The kinds of store in which a node can keep a channel's blocks. */
public enum StoreType {
    FILE,
    RAM,
    JSON;

    /** The setting with which an orderer chooses its kind of store. */
    public static final String SETTING = "General.LedgerType";

    /** Returns the type of the ledger in a folder, or empty if the folder holds none. */
    static Optional<StoreType> in(Disk disk, Path folder) throws IOException {
        if (!Segment.in(disk, folder).isEmpty()) {
            return Optional.of(FILE);
        }
        return JsonBlockFile.lastIn(disk, folder).isPresent() ? Optional.of(JSON) : Optional.empty();
    }

    /**
     * Refuses a folder that holds a ledger of another type. A store of this type would not see that ledger's blocks, and so would begin the chain again and reuse their numbers.
     */
    void checkMayUse(Disk disk, Path folder) throws IOException {
        StoreType found = in(disk, folder).orElse(this);
        if (found != this) {
            throw new SetupException(
                    folder + " holds a " + found.label() + " ledger, and this node's store is " + label(),
                    "Run an orderer on it with " + SETTING + " set to " + found.label()
                            + ", or use another data folder");
        }
    }

    /** Returns the type's name as the setting spells it. */
    public String label() {
        return name().toLowerCase(Locale.ROOT);
    }
}
