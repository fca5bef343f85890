package dev.blockvine.it.internal;

import static java.util.stream.Collectors.joining;
import static org.assertj.core.api.Assertions.assertThat;

import java.io.File;
import java.io.IOException;
import java.io.StringWriter;
import java.lang.reflect.Constructor;
import java.lang.reflect.Executable;
import java.lang.reflect.Field;
import java.lang.reflect.Method;
import java.lang.reflect.Modifier;
import java.lang.reflect.Type;
import java.lang.reflect.TypeVariable;
import java.net.URI;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.List;
import java.util.Map;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import javax.tools.JavaFileObject;
import javax.tools.SimpleJavaFileObject;
import javax.tools.ToolProvider;

/**
 * Writes a package's public API as Java source without bodies, comments or annotations, and compiles such source. The
 * source stands in for a release's jars. Unlike jars, it is small and can be reviewed.
 */
final class ApiSignatures {
    private static final int VISIBLE = Modifier.PUBLIC | Modifier.PROTECTED;

    private ApiSignatures() {}

    /** Returns the source for the given top-level types of one package. */
    static String write(String packageName, List<Class<?>> types) throws IllegalAccessException {
        StringBuilder source = new StringBuilder();
        for (Class<?> type : visible(types.stream())) {
            source.append('\n').append(declare(type));
        }
        String shortened = source.toString()
                .replace(packageName + ".", "")
                .replaceAll("java\\.lang\\.(?=[A-Z])", "")
                .replace('$', '.');
        return "package " + packageName + ";\n" + shortened;
    }

    /** Compiles the sources, which are keyed by their packages, into a new folder. */
    static Path compile(Map<String, String> sources, Path folder) throws IOException {
        List<JavaFileObject> files = new ArrayList<>();
        sources.forEach((name, text) -> files.add(new PackageSource(name, text)));
        List<String> options = List.of(
                "-proc:none",
                "--release",
                "17",
                "-cp",
                thirdPartyClassPath(),
                "-d",
                Files.createDirectories(folder).toString());
        StringWriter errors = new StringWriter();
        boolean compiled = ToolProvider.getSystemJavaCompiler()
                .getTask(errors, null, null, options, null, files)
                .call();
        assertThat(compiled).as("the signatures compile:%n%s", errors).isTrue();
        return folder;
    }

    /** Returns the jars of the other projects whose types appear in public signatures. */
    static String thirdPartyClassPath() {
        return Stream.of(
                        com.google.protobuf.ByteString.class,
                        io.grpc.ServerBuilder.class,
                        com.codahale.metrics.MetricRegistry.class)
                .map(type -> locationOf(type).toString())
                .collect(joining(File.pathSeparator));
    }

    /** Returns the jar or folder that a class was loaded from. */
    static Path locationOf(Class<?> type) {
        return Path.of(URI.create(
                type.getProtectionDomain().getCodeSource().getLocation().toString()));
    }

    private static List<Class<?>> visible(Stream<Class<?>> types) {
        return types.filter(type -> (type.getModifiers() & VISIBLE) != 0)
                .sorted(Comparator.comparing(Class::getName))
                .toList();
    }

    private static String declare(Class<?> type) throws IllegalAccessException {
        if (type.isEnum() || type.isSealed()) {
            throw new IllegalArgumentException("Enums and sealed types cannot be written yet: " + type);
        }
        List<String> members = new ArrayList<>();
        for (Field field : type.getDeclaredFields()) {
            if ((field.getModifiers() & VISIBLE) != 0) {
                members.add(Modifier.toString(field.getModifiers()) + " "
                        + field.getGenericType().getTypeName() + " " + field.getName() + " = "
                        + literal(field.get(null)) + ";");
            }
        }
        List<Constructor<?>> constructors = Stream.of(type.getDeclaredConstructors())
                .filter(constructor -> (constructor.getModifiers() & VISIBLE) != 0)
                .toList();
        if (!type.isInterface() && constructors.isEmpty()) {
            members.add("private " + type.getSimpleName() + "() {}");
        }
        for (Constructor<?> constructor : constructors) {
            // The compiler writes a record's canonical constructor itself.
            if (!type.isRecord() || constructor.getParameterCount() != type.getRecordComponents().length) {
                members.add(Modifier.toString(constructor.getModifiers()) + " " + type.getSimpleName()
                        + parameters(constructor) + " { throw null; }");
            }
        }
        Stream.of(type.getDeclaredMethods())
                .filter(method -> (method.getModifiers() & VISIBLE) != 0 && !method.isSynthetic())
                .forEach(method -> members.add(declare(method)));
        members.sort(null);
        for (Class<?> nested : visible(Stream.of(type.getDeclaredClasses()))) {
            members.add(declare(nested));
        }
        return header(type) + " {\n"
                + members.stream().map(member -> member.indent(4)).collect(joining()) + "}\n";
    }

    private static String header(Class<?> type) {
        String name = type.getSimpleName() + typeParameters(type.getTypeParameters());
        String access = Modifier.toString(type.getModifiers() & VISIBLE);
        if (type.isAnnotation()) {
            return access + " @interface " + name;
        }
        if (type.isInterface()) {
            return access + " interface " + name + list(" extends ", type.getGenericInterfaces());
        }
        String interfaces = list(" implements ", type.getGenericInterfaces());
        if (type.isRecord()) {
            return access + " record " + name
                    + Stream.of(type.getRecordComponents())
                            .map(part -> part.getGenericType().getTypeName() + " " + part.getName())
                            .collect(joining(", ", "(", ")"))
                    + interfaces;
        }
        String parent = type.getSuperclass() == Object.class ? "" : list(" extends ", type.getGenericSuperclass());
        return Modifier.toString(type.getModifiers()) + " class " + name + parent + interfaces;
    }

    private static String declare(Method method) {
        String signature = Modifier.toString(method.getModifiers() & Modifier.methodModifiers())
                + (method.isDefault() ? " default " : " ")
                + (typeParameters(method.getTypeParameters()) + " ").stripLeading()
                + method.getGenericReturnType().getTypeName() + " " + method.getName() + parameters(method);
        if (method.getDefaultValue() != null) {
            return signature + " default " + literal(method.getDefaultValue()) + ";";
        }
        return signature + (Modifier.isAbstract(method.getModifiers()) ? ";" : " { throw null; }");
    }

    private static String parameters(Executable executable) {
        Type[] types = executable.getGenericParameterTypes();
        String all = IntStream.range(0, types.length)
                .mapToObj(i -> types[i].getTypeName() + " p" + i)
                .collect(joining(", ", "(", ")"));
        return (executable.isVarArgs() ? all.replaceFirst("\\[]( p\\d+\\))", "...$1") : all)
                + list(" throws ", executable.getGenericExceptionTypes());
    }

    private static String typeParameters(TypeVariable<?>[] variables) {
        return variables.length == 0
                ? ""
                : Stream.of(variables)
                        .map(variable -> variable.getName()
                                + (variable.getBounds()[0] == Object.class
                                        ? ""
                                        : Stream.of(variable.getBounds())
                                                .map(Type::getTypeName)
                                                .collect(joining(" & ", " extends ", ""))))
                        .collect(joining(", ", "<", ">"));
    }

    private static String list(String keyword, Type... types) {
        return types.length == 0 ? "" : Stream.of(types).map(Type::getTypeName).collect(joining(", ", keyword, ""));
    }

    private static String literal(Object value) {
        return value instanceof String ? "\"" + value + "\"" : value.toString();
    }

    /**
     * An in-memory source file that holds a whole package. With ordinary files, the compiler would want one for each
     * public type.
     */
    private static final class PackageSource extends SimpleJavaFileObject {
        private final String text;

        PackageSource(String packageName, String text) {
            super(URI.create("string:///" + packageName), Kind.SOURCE);
            this.text = text;
        }

        @Override
        public boolean isNameCompatible(String simpleName, Kind kind) {
            return !simpleName.equals("module-info") && !simpleName.equals("package-info");
        }

        @Override
        public String getCharContent(boolean ignoreEncodingErrors) {
            return text;
        }
    }
}
