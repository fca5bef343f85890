package dev.blockvine.replication.internal;

import dev.blockvine.proto.internal.LedgerBlock;
import java.io.InputStream;
import java.io.OutputStream;

/** An application and its state. It is user code, so it is called on the workers for user code, one call at a time. */
public interface StateMachine {
    /** Resets the state to the initial one, which comes before block 1. */
    void reset() throws Exception;

    void restore(InputStream snapshot) throws Exception;

    void apply(LedgerBlock block) throws Exception;

    void snapshot(OutputStream out) throws Exception;
}
