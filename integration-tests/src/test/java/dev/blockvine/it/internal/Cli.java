package dev.blockvine.it.internal;

import static org.assertj.core.api.Assertions.assertThat;

import com.google.gson.JsonObject;
import com.google.gson.JsonParser;
import dev.blockvine.cli.internal.Main;
import java.io.IOException;
import java.io.PrintWriter;
import java.io.StringWriter;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.concurrent.TimeUnit;
import java.util.stream.Stream;

/** The exit status and the output of one run of a command. */
record Cli(int status, String out, String err) {

    /** Runs the {@code blockvine} command in this JVM. */
    static Cli run(Object... args) {
        StringWriter out = new StringWriter();
        StringWriter err = new StringWriter();
        int status = Main.run(
                new PrintWriter(out, true),
                new PrintWriter(err, true),
                Stream.of(args).map(Object::toString).toArray(String[]::new));
        return new Cli(status, out.toString(), err.toString());
    }

    /** Returns a process builder for the checkout's launcher, as a user would start it. */
    static ProcessBuilder launcher(Object... args) {
        return new ProcessBuilder(Stream.concat(Stream.of(Outside.ROOT.resolve("blockvine")), Stream.of(args))
                .map(Object::toString)
                .toList());
    }

    /** Runs a process to its end. */
    static Cli exec(ProcessBuilder builder) throws IOException, InterruptedException {
        Path out = Files.createTempFile("blockvine", ".out");
        Path err = Files.createTempFile("blockvine", ".err");
        Process process =
                builder.redirectOutput(out.toFile()).redirectError(err.toFile()).start();
        try {
            assertThat(process.waitFor(5, TimeUnit.MINUTES))
                    .as("%s ends", builder.command())
                    .isTrue();
            return new Cli(process.exitValue(), Files.readString(out), Files.readString(err));
        } finally {
            process.destroyForcibly();
            Files.delete(out);
            Files.delete(err);
        }
    }

    /** Asserts that the run succeeded, and returns its standard output. */
    String succeeded() {
        assertThat(status).as("the status, with %s%s", out, err).isZero();
        return out;
    }

    JsonObject json() {
        return JsonParser.parseString(succeeded()).getAsJsonObject();
    }

    void failedInOneLine(int expectedStatus, String... words) {
        assertThat(err)
                .hasLineCount(1)
                .startsWith("blockvine: ")
                .contains(words)
                .doesNotContain("Exception");
        assertThat(status).isEqualTo(expectedStatus);
    }
}
