package dev.blockvine.runtime.internal;

import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Creates loggers under the documented names by which operators set log levels. A class needs this
 * if its package does not match such a name.
 */
public final class Loggers {
    private Loggers() {}

    /** Returns the logger of {@code type} below the documented logger {@code name}, such as {@code sync}. */
    public static Logger under(String name, Class<?> type) {
        return LoggerFactory.getLogger("dev.blockvine." + name + ".internal." + type.getSimpleName());
    }
}
