package dev.blockvine.ordering.internal;

import com.google.protobuf.ByteString;
import java.io.BufferedOutputStream;
import java.io.DataOutputStream;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;

/**
 * Fabric's verdicts on a series of generated test cases, one line for each seed from {@code first}
 * on. The recorded verdicts are test resources. docs/testing.md says how to have Fabric judge
 * further seeds.
 * @param lines the verdicts, which are empty if the cases are only to be written to {@code cases}
 * @param cases the file to which the cases are written for Fabric to judge, or null if they are not
 * written
 */
record Judgements(long first, int count, List<String> lines, Path cases) {
    static Judgements on(String kind) throws Exception {
        long first = Long.getLong("blockvine.firstSeed", 0);
        String cases = System.getProperty("blockvine." + kind + "Cases");
        String verdicts = System.getProperty("blockvine." + kind + "Verdicts");
        List<String> lines = verdicts != null
                ? Files.readAllLines(Path.of(verdicts))
                : cases != null
                        ? List.of()
                        : Files.readAllLines(Path.of(Judgements.class
                                .getResource(kind + "-verdicts.tsv")
                                .toURI()));
        return cases == null
                ? new Judgements(verdicts == null ? 0 : first, lines.size(), lines, null)
                : new Judgements(first, Integer.getInteger("blockvine.count", 1000), lines, Path.of(cases));
    }

    /** Writes each record as its length in four bytes, followed by its bytes. */
    void write(List<ByteString> records) throws IOException {
        try (DataOutputStream out = new DataOutputStream(new BufferedOutputStream(Files.newOutputStream(cases)))) {
            for (ByteString record : records) {
                out.writeInt(record.size());
                record.writeTo(out);
            }
        }
    }

    String[] columns(int index) {
        return lines.get(index).split("\t", -1);
    }
}
