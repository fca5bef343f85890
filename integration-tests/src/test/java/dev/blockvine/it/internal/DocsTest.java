package dev.blockvine.it.internal;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.regex.Pattern;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;

/** Checks that the manual agrees with the code. */
class DocsTest {
    private static final Pattern SNIPPET = Pattern.compile("(?s)```java\n(.*?)```");

    private static List<Path> files(String extension) throws IOException {
        try (Stream<Path> all = Files.walk(Outside.ROOT)) {
            return all.filter(file -> file.toString().endsWith(extension)
                            && !Outside.ROOT.relativize(file).toString().contains("target"))
                    .toList();
        }
    }

    private static String squeezed(String code) {
        return code.replaceAll("\\s", "");
    }

    @Test
    void everyJavaSnippetIsAPieceOfCodeThatIsCompiled() throws IOException {
        StringBuilder code = new StringBuilder();
        for (Path source : files(".java")) {
            code.append(squeezed(Files.readString(source)));
        }
        List<String> snippets = new ArrayList<>();
        for (Path page : files(".md")) {
            SNIPPET.matcher(Files.readString(page)).results().forEach(found -> snippets.add(found.group(1)));
        }
        assertThat(snippets).isNotEmpty().allMatch(snippet -> code.indexOf(squeezed(snippet)) >= 0);
    }
}
