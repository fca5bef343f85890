package dev.blockvine.cli.internal;

import com.google.gson.GsonBuilder;
import java.io.PrintWriter;
import java.util.LinkedHashMap;
import java.util.Map;

/** Prints reports as JSON, each on one line. */
final class Json {
    private Json() {}

    /**
     * Builds an object from alternating names and values. A value is text, a number, a boolean, a list or another such
     * object.
     */
    static Map<String, Object> object(Object... namesAndValues) {
        Map<String, Object> object = new LinkedHashMap<>();
        for (int i = 0; i < namesAndValues.length; i += 2) {
            object.put((String) namesAndValues[i], namesAndValues[i + 1]);
        }
        return object;
    }

    static void print(PrintWriter out, Object value) {
        out.println(text(value));
    }

    static String text(Object value) {
        return new GsonBuilder().disableHtmlEscaping().create().toJson(value);
    }
}
