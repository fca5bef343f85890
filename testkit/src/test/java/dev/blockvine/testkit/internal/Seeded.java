package dev.blockvine.testkit.internal;

import dev.blockvine.simulator.internal.Seeds;
import java.lang.annotation.Retention;
import java.lang.annotation.RetentionPolicy;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.MethodSource;

/** Runs a scenario once per seed. */
@Retention(RetentionPolicy.RUNTIME)
@ParameterizedTest(name = "seed {0}")
@MethodSource(Seeds.SOURCE)
@interface Seeded {}
