package dev.blockvine.bridge.internal;

import dev.blockvine.runtime.internal.MessageStream;
import dev.blockvine.runtime.internal.Refusal;
import dev.blockvine.runtime.internal.Refusals;
import dev.blockvine.runtime.internal.Text;
import org.hyperledger.fabric.protos.common.Status;

/** A request is refused with one of Fabric's statuses. */
public final class StatusException extends Exception {
    private static final long serialVersionUID = 1L;

    private final Status status;

    public StatusException(Status status, String reason) {
        super(reason, null, false, false);
        this.status = status;
    }

    /** The refusal that a worker's failure stands for. */
    public static StatusException of(Exception failure) {
        return failure instanceof StatusException refusal
                ? refusal
                : new StatusException(Status.INTERNAL_SERVER_ERROR, Text.cause(failure));
    }

    public Status status() {
        return status;
    }

    /** Counts the request as dropped input, unless the client did nothing wrong. */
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
