package dev.blockvine.bridge.internal;

import dev.blockvine.runtime.internal.MessageStream;
import dev.blockvine.runtime.internal.Refusal;
import dev.blockvine.runtime.internal.Refusals;
import dev.blockvine.runtime.internal.Text;
import org.hyperledger.fabric.protos.common.Status;

/** Refuses a request with one of Fabric's statuses. */
public final class StatusException extends Exception {
    private static final long serialVersionUID = 1L;

    private final Status status;

    public StatusException(Status status, String reason) {
        super(reason, null, false, false);
        this.status = status;
    }

    /** Returns a worker's failure as a refusal. Any exception of another type becomes an internal server error. */
    public static StatusException of(Exception failure) {
        return failure instanceof StatusException refusal
                ? refusal
                : new StatusException(Status.INTERNAL_SERVER_ERROR, Text.cause(failure));
    }

    public Status status() {
        return status;
    }

    /** Adds the request to the node's counts of refused input, if the status is one that blames the client. */
    void count(Refusals refusals, String what, MessageStream stream) {
        if (status == Status.BAD_REQUEST || status == Status.FORBIDDEN) {
            refusals.add(
                    status == Status.FORBIDDEN ? Refusal.FORBIDDEN : Refusal.MALFORMED,
                    what,
                    stream.remoteAddress(),
                    Text.cause(this));
        }
    }
}
