package dev.blockvine.runtime.internal;

import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Names the loggers of classes whose package differs from the documented logger that operators set their level by. */
public final class Loggers {
    private Loggers() {}

    /** Returns the logger of {@code type} below the documented logger {@code name}, such as {@code sync}. */
    public static Logger under(String name, Class<?> type) {
        return LoggerFactory.getLogger("dev.blockvine." + name + ".internal." + type.getSimpleName());
    }
}
