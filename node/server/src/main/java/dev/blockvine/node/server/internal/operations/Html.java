package dev.blockvine.node.server.internal.operations;

import com.google.errorprone.annotations.FormatMethod;
import dev.blockvine.runtime.internal.Text;
import java.util.Locale;
import java.util.stream.Collectors;
import java.util.stream.Stream;

/**
 * A piece of HTML. Every value that is put into a template by {@link #of} is escaped, unless it is itself an {@code
 * Html}.
 */
record Html(String markup) {
    static final Html NONE = new Html("");

    /** Formats the template with the values, and escapes each that is neither a number nor an {@code Html}. */
    @FormatMethod
    static Html of(String template, Object... values) {
        return new Html(String.format(
                Locale.ROOT,
                template,
                Stream.of(values)
                        .map(value -> value instanceof Number
                                ? value
                                : value instanceof Html html ? html.markup : escape(value.toString()))
                        .toArray()));
    }

    static Html join(Stream<Html> parts) {
        return new Html(parts.map(Html::markup).collect(Collectors.joining("\n")));
    }

    private static String escape(String text) {
        return Text.safe(text)
                .replace("&", "&amp;")
                .replace("<", "&lt;")
                .replace(">", "&gt;")
                .replace("\"", "&quot;")
                .replace("'", "&#39;");
    }
}
