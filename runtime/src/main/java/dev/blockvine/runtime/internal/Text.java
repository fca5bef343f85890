package dev.blockvine.runtime.internal;

import java.nio.file.AccessDeniedException;
import java.nio.file.FileAlreadyExistsException;
import java.nio.file.NoSuchFileException;
import java.nio.file.NotDirectoryException;

/** Makes text from users and peers safe to show. Thread-safe. */
public final class Text {
    private static final int MAX_LENGTH = 1000;

    private Text() {}

    /** Returns the text as one line of bounded length, in which control and formatting characters are escaped. */
    public static String safe(String text) {
        StringBuilder safe = new StringBuilder();
        text.codePoints().limit(MAX_LENGTH).forEach(c -> {
            switch (Character.getType(c)) {
                case Character.CONTROL, Character.FORMAT, Character.LINE_SEPARATOR, Character.PARAGRAPH_SEPARATOR ->
                    safe.append(String.format("\\u%04x", c));
                default -> safe.appendCodePoint(c);
            }
        });
        return text.codePointCount(0, text.length()) > MAX_LENGTH ? safe + "..." : safe.toString();
    }

    /**
     * Describes a failure in words. Some file exceptions have only a path as their message, and for
     * those it adds what went wrong.
     */
    public static String cause(Throwable failure) {
        String message = failure.getMessage();
        if (failure instanceof NoSuchFileException) {
            return message + " does not exist";
        }
        if (failure instanceof AccessDeniedException) {
            return "access to " + message + " is denied";
        }
        if (failure instanceof NotDirectoryException || failure instanceof FileAlreadyExistsException) {
            return message + " is a file where a folder is needed";
        }
        return message == null ? failure.getClass().getSimpleName() : message;
    }

    /**
     * Describes the innermost cause of a failure, without the name of the system call that Netty puts before its
     * message.
     */
    public static String rootCause(Throwable failure) {
        Throwable inner = failure.getCause();
        return inner == null ? cause(failure).replaceFirst("^\\w+\\(\\.\\.\\) failed[^:]*: ", "") : rootCause(inner);
    }
}
