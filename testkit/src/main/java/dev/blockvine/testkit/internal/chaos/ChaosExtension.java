package dev.blockvine.testkit.internal.chaos;

import dev.blockvine.runtime.internal.Text;
import dev.blockvine.testkit.ChaosTest;
import dev.blockvine.testkit.Scenario;
import java.lang.reflect.Method;
import java.util.List;
import java.util.Optional;
import java.util.function.IntPredicate;
import java.util.stream.LongStream;
import java.util.stream.Stream;
import org.junit.jupiter.api.extension.Extension;
import org.junit.jupiter.api.extension.ExtensionConfigurationException;
import org.junit.jupiter.api.extension.ExtensionContext;
import org.junit.jupiter.api.extension.InvocationInterceptor;
import org.junit.jupiter.api.extension.ParameterContext;
import org.junit.jupiter.api.extension.ParameterResolver;
import org.junit.jupiter.api.extension.ReflectiveInvocationContext;
import org.junit.jupiter.api.extension.TestTemplateInvocationContext;
import org.junit.jupiter.api.extension.TestTemplateInvocationContextProvider;
import org.junit.platform.commons.support.ReflectionSupport;
import org.opentest4j.TestAbortedException;

/** The JUnit extension that implements {@link ChaosTest}. */
public final class ChaosExtension implements TestTemplateInvocationContextProvider {
    @Override
    public boolean supportsTestTemplate(ExtensionContext context) {
        return context.getRequiredTestMethod().isAnnotationPresent(ChaosTest.class);
    }

    @Override
    public Stream<TestTemplateInvocationContext> provideTestTemplateInvocationContexts(ExtensionContext context) {
        ChaosTest test = context.getRequiredTestMethod().getAnnotation(ChaosTest.class);
        if (test.seeds() < 1) {
            throw new ExtensionConfigurationException("@ChaosTest needs at least one seed, not " + test.seeds());
        }
        long seeds = Math.max(
                test.seeds(),
                test.realProcesses() ? 0 : number(context, "blockvine.seeds").orElse(0L));
        IntPredicate faults = ScenarioRun.parseFaults(
                context.getConfigurationParameter("blockvine.faults").orElse(null));
        return number(context, "blockvine.seed")
                .map(LongStream::of)
                .orElseGet(() -> LongStream.rangeClosed(1, seeds))
                .mapToObj(seed ->
                        new Run(seed, new ScenarioRun(seed, faults, test.realProcesses()), test.realProcesses()));
    }

    private static Optional<Long> number(ExtensionContext context, String property) {
        return context.getConfigurationParameter(property).map(text -> {
            if (!text.matches("-?\\d{1,18}")) {
                throw new ExtensionConfigurationException(
                        property + " must be a number, not \"" + Text.safe(text) + "\"");
            }
            return Long.parseLong(text);
        });
    }

    private record Run(long seed, ScenarioRun scenario, boolean real)
            implements TestTemplateInvocationContext, ParameterResolver, InvocationInterceptor {
        @Override
        public String getDisplayName(int index) {
            return "seed " + seed;
        }

        @Override
        public List<Extension> getAdditionalExtensions() {
            return List.of(this);
        }

        @Override
        public boolean supportsParameter(ParameterContext parameter, ExtensionContext context) {
            return parameter.getParameter().getType() == Scenario.class
                    && parameter.getDeclaringExecutable().equals(context.getRequiredTestMethod());
        }

        @Override
        public Object resolveParameter(ParameterContext parameter, ExtensionContext context) {
            return scenario;
        }

        @Override
        public void interceptTestTemplateMethod(
                Invocation<Void> invocation, ReflectiveInvocationContext<Method> call, ExtensionContext context) {
            RunOutcome outcome = scenario.run(first -> invocation.proceed());
            if (outcome.failure() instanceof TestAbortedException assumption) {
                throw assumption;
            }
            if (outcome.failure() == null) {
                return;
            }
            RunOutcome least = real
                    ? outcome
                    : ScenarioRun.shrink(
                            again -> ReflectionSupport.invokeMethod(
                                    call.getExecutable(),
                                    call.getTarget().orElse(null),
                                    call.getArguments().stream()
                                            .map(argument -> scenario.equals(argument) ? again : argument)
                                            .toArray()),
                            outcome);
            // Shrinking repeats the run with fewer faults. A test that asserts a fault's effect then fails merely
            // because that fault is gone. So report the original failure too, unless the shrunk run broke an invariant
            // or failed with the same cause.
            throw new AssertionError(
                    (least.failure() instanceof InvariantViolation
                                            || least.cause().equals(outcome.cause())
                                    ? ""
                                    : "With all its faults: " + outcome.cause() + "\n")
                            + least.report("mvn test -Dtest='"
                                    + context.getRequiredTestClass().getName() + "#"
                                    + call.getExecutable().getName()
                                    + "' -Dsurefire.failIfNoSpecifiedTests=false -Dblockvine.seed=" + seed
                                    + " -Dblockvine.faults=" + least.faultNumbers()),
                    least.failure());
        }
    }
}
