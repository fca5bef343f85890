package dev.blockvine.replication.internal;

import dev.blockvine.proto.internal.LedgerBlock;
import java.io.InputStream;
import java.io.OutputStream;

/** An application with its state. It is users' code: called on guest workers, one call at a time. */
public interface StateMachine {
    /** Makes the state that of before block 1. */
    void reset() throws Exception;

    void restore(InputStream snapshot) throws Exception;

    void apply(LedgerBlock block) throws Exception;

    void snapshot(OutputStream out) throws Exception;
}
