package dev.blockvine.node.server.internal.operations;

import com.google.errorprone.annotations.FormatMethod;
import dev.blockvine.runtime.internal.Text;
import java.util.Locale;
import java.util.stream.Collectors;
import java.util.stream.Stream;

/** Markup. Whatever is put into it stays text, unless it is markup itself. */
record Html(String markup) {
    static final Html NONE = new Html("");

    /** Each {@code %s} of the template takes a value. */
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
