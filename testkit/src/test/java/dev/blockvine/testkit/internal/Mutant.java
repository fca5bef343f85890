package dev.blockvine.testkit.internal;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.io.InputStream;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.function.Predicate;
import javax.tools.ToolProvider;

/**
 * Blockvine with one piece of one source file replaced.
 *
 * @param file below {@code dev/blockvine} in the module's main sources, without its ending
 */
public record Mutant(String module, String file, String right, String wrong) {

    /** Compiles the changed file into {@code folder}, and runs the search on classes that are loaded afresh. */
    @SuppressWarnings("unchecked") // It is the class that was given.
    public boolean run(Class<? extends Predicate<String>> search, String argument, Path folder) throws Exception {
        compileInto(folder);
        ClassLoader loader = new Loader(folder);
        Thread.currentThread().setContextClassLoader(loader);
        try {
            return ((Predicate<String>)
                            loader.loadClass(search.getName()).getConstructor().newInstance())
                    .test(argument);
        } finally {
            Thread.currentThread().setContextClassLoader(loader.getParent());
        }
    }

    /** For a run that is to have this change besides its own. */
    void compileInto(Path folder) throws IOException {
        Path original =
                Path.of(System.getProperty("blockvine.root"), module, "src/main/java/dev/blockvine", file + ".java");
        String source = Files.readString(original);
        assertThat(source).containsOnlyOnce(right);
        Path changed = Files.writeString(folder.resolve(original.getFileName()), source.replace(right, wrong));
        assertThat(ToolProvider.getSystemJavaCompiler()
                        .run(
                                null,
                                null,
                                null,
                                "-proc:none",
                                "-cp",
                                System.getProperty("java.class.path"),
                                "-d",
                                folder.toString(),
                                changed.toString()))
                .isZero();
    }

    /** Loads Blockvine's classes afresh, those of a folder first. */
    private static final class Loader extends ClassLoader {
        private final Path changed;

        Loader(Path changed) {
            super(Mutant.class.getClassLoader());
            this.changed = changed;
        }

        @Override
        protected synchronized Class<?> loadClass(String name, boolean resolve) throws ClassNotFoundException {
            Class<?> known = name.startsWith("dev.blockvine.") && !name.startsWith("dev.blockvine.proto.")
                    ? findLoadedClass(name)
                    : super.loadClass(name, resolve);
            if (known != null) {
                return known;
            }
            String file = name.replace('.', '/') + ".class";
            try (InputStream in = Files.exists(changed.resolve(file))
                    ? Files.newInputStream(changed.resolve(file))
                    : getResourceAsStream(file)) {
                byte[] bytes = in.readAllBytes();
                return defineClass(name, bytes, 0, bytes.length);
            } catch (IOException e) {
                throw new ClassNotFoundException(name, e);
            }
        }
    }
}
