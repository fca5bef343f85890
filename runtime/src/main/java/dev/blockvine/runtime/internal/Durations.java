package dev.blockvine.runtime.internal;

import static java.time.Duration.ofDays;
import static java.time.Duration.ofHours;
import static java.time.Duration.ofMillis;
import static java.time.Duration.ofMinutes;
import static java.time.Duration.ofNanos;
import static java.time.Duration.ofSeconds;

import java.math.BigDecimal;
import java.math.RoundingMode;
import java.time.Duration;
import java.util.Objects;
import java.util.Optional;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/**
 * Parses and formats durations as Go writes them, such as {@code 1m30s}. Fabric's settings and channel configs use that notation.
 */
public final class Durations {
    private static final Pattern PART =
            Pattern.compile("(\\d{1,18}(?:\\.\\d{0,18})?|\\.\\d{1,18})(ns|us|\u00b5s|ms|s|m|h)");
    private static final Pattern GO_PART =
            Pattern.compile("(?=\\.?\\d)0*+(\\d{1,19})?(?:\\.(\\d{1,40})?\\d*+)?(ns|us|\u00b5s|\u03bcs|ms|s|m|h)");
    private static final Duration LONGEST = ofDays(3650);

    private Durations() {}

    /**
     * Parses a duration from zero to ten years. Returns empty for any other text.
     */
    public static Optional<Duration> parse(String text) {
        if (text.equals("0")) {
            return Optional.of(Duration.ZERO);
        }
        Matcher part = PART.matcher(text);
        BigDecimal nanos = BigDecimal.ZERO;
        int at = 0;
        do {
            if (!part.region(at, text.length()).lookingAt()) {
                return Optional.empty();
            }
            nanos = nanos.add(new BigDecimal(part.group(1))
                    .multiply(BigDecimal.valueOf(unit(part.group(2)).toNanos())));
            at = part.end();
        } while (at < text.length());
        return nanos.compareTo(BigDecimal.valueOf(LONGEST.toNanos())) > 0
                ? Optional.empty()
                : Optional.of(ofNanos(nanos.longValue()));
    }

    /**
     * Parses any positive duration that Go parses, for a value that Fabric has already accepted. Each part, such as
     * {@code 30s}, is cut to whole nanoseconds, and the sum is kept between a nanosecond and ten years.
     */
    public static Optional<Duration> parseAsGo(String text) {
        Matcher part = GO_PART.matcher(text);
        BigDecimal nanos = BigDecimal.ZERO;
        boolean isPositive = false;
        int at = text.startsWith("+") ? 1 : 0;
        do {
            if (!part.region(at, text.length()).lookingAt()) {
                return Optional.empty();
            }
            BigDecimal count = new BigDecimal(
                    "0" + Objects.toString(part.group(1), "") + "." + Objects.toString(part.group(2), "") + "0");
            isPositive |= count.signum() > 0;
            nanos = nanos.add(
                    count.multiply(BigDecimal.valueOf(unit(part.group(3)).toNanos()))
                            .setScale(0, RoundingMode.DOWN));
            at = part.end();
        } while (at < text.length());
        return isPositive
                ? Optional.of(ofNanos(nanos.max(BigDecimal.ONE)
                        .min(BigDecimal.valueOf(LONGEST.toNanos()))
                        .longValue()))
                : Optional.empty();
    }

    /** Formats a duration to the millisecond, in a form that {@link #parse} reads. */
    public static String format(Duration duration) {
        long millis = duration.toMillis();
        return millis % 1000 == 0 ? millis / 1000 + "s" : millis + "ms";
    }

    public static Duration min(Duration a, Duration b) {
        return a.compareTo(b) <= 0 ? a : b;
    }

    public static Duration max(Duration a, Duration b) {
        return a.compareTo(b) >= 0 ? a : b;
    }

    private static Duration unit(String name) {
        return switch (name) {
            case "h" -> ofHours(1);
            case "m" -> ofMinutes(1);
            case "s" -> ofSeconds(1);
            case "ms" -> ofMillis(1);
            case "ns" -> ofNanos(1);
            default -> ofNanos(1000);
        };
    }
}
