package dev.blockvine.channel.internal;

import static java.time.Duration.ofMillis;
import static java.time.Duration.ofSeconds;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import com.google.protobuf.ByteString;
import dev.blockvine.ledger.internal.BlockIntake;
import dev.blockvine.proto.internal.wire.ChannelStatus;
import dev.blockvine.runtime.internal.NodeRuntime;
import dev.blockvine.runtime.internal.Scope;
import dev.blockvine.simnet.internal.SimChannel;
import dev.blockvine.simnet.internal.SimNet;
import dev.blockvine.simnet.internal.SimOrg;
import dev.blockvine.simulator.internal.Host;
import java.io.IOException;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.EnumSet;
import java.util.List;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;
import org.junit.jupiter.params.provider.ValueSource;

class ChannelOwnerTest {
    private final RuntimeException planted = new IllegalStateException("planted");
    private final SimNet net = new SimNet(1);
    private SimChannel first;
    private Host host;
    private NodeRuntime runtime;
    private NodeChannels<Ticker> channels;
    private ChannelOwner<Ticker> owner;

    /** Protocols that only count the ticks of a timer. */
    private static final class Ticker implements ChannelProtocols {
        private final Scope scope;
        private int ticks;
        private int stops;

        Ticker(Scope scope) {
            this.scope = scope;
        }

        @Override
        public void start() {
            scope.loop().repeat(ofSeconds(1), ofSeconds(1), () -> ticks++);
        }

        @Override
        public Duration onStopping() {
            stops++;
            return ofMillis(100);
        }

        @Override
        public void describe(ChannelStatus.Builder status) {
            status.setLeading(true);
        }
    }

    @BeforeEach
    void startTwoChannels() {
        net.addOrderers(1);
        SimOrg org = net.addOrg("org1", 1);
        first = net.addChannel("first", org);
        host = org.member(0).host();
        host.expectFailure(planted);
        runtime = host.boot();
        StorageSettings storage = StorageSettings.standard(Path.of("/data"));
        channels =
                new NodeChannels<>(runtime, storage, net.trust(), StoreOpener.whole(runtime.disk(), storage), 1 << 20);
        channels.openAll(List.of(first.block(0), net.addChannel("second", org).block(0)))
                .forEach((name, ledger) -> {
                    ChannelOwner<Ticker> opened = channels.owner(name).orElseThrow();
                    assertThat(opened.lifecycle().state()).isEqualTo(ChannelState.STARTING);
                    opened.start(ledger, config -> {}, () -> new Ticker(opened.protocolScope()), ticker -> {});
                });
        owner = channels.owner("first").orElseThrow();
    }

    private Object fail() {
        throw planted;
    }

    private enum Place {
        TASK,
        TIMER,
        CPU_JOB,
        DISK_JOB,
        CALLBACK,
        CALL_FROM_OUTSIDE,
        READER
    }

    @ParameterizedTest
    @EnumSource
    void anExceptionHaltsItsChannelAlone(Place place) {
        Scope scope = owner.protocolScope();
        switch (place) {
            case TASK -> scope.loop().execute(this::fail);
            case TIMER -> scope.loop().schedule(ofMillis(5), this::fail);
            case CPU_JOB -> scope.cpu().submit(this::fail, result -> {});
            case DISK_JOB -> scope.io().submit(this::fail, result -> {}, failure -> {});
            case CALLBACK -> scope.cpu().submit(() -> 1, result -> fail());
            case CALL_FROM_OUTSIDE -> scope.run(this::fail);
            case READER -> owner.readerScope().loop().execute(this::fail);
        }
        net.sim().run(ofMillis(5500));

        assertThat(owner.lifecycle().state()).isEqualTo(ChannelState.HALTED);
        assertThat(runtime.failures().count()).isEqualTo(1);
        assertThat(runtime.failures().warning()).isEmpty();
        assertThat(channels.statuses())
                .extracting(ChannelStatus::getHalted)
                .containsExactly("it failed with java.lang.IllegalStateException: planted", "");
        assertThat(channels.statuses()).extracting(ChannelStatus::getLeading).containsExactly(false, true);
        assertThat(channels.started()).extracting(ticker -> ticker.ticks).containsExactly(0, 5);
        assertThat(channels.started()).extracting(ticker -> ticker.stops).containsExactly(1, 0);

        List<ByteString> read = new ArrayList<>();
        owner.ledger().read(0, 1, 1, read::addAll, failure -> fail());
        net.sim().run(ofSeconds(1));
        assertThat(read).containsExactly(first.block(0).bytes());
    }

    @Test
    void expectedFailuresOfJobsAndWhateverUserCodeThrowsHaltNothing() {
        List<Exception> heard = new ArrayList<>();
        owner.protocolScope()
                .io()
                .submit(
                        () -> {
                            throw new IOException("the disk is full");
                        },
                        result -> {},
                        heard::add);
        owner.protocolScope().userCode().submit(this::fail, result -> {}, heard::add);
        net.sim().run(ofSeconds(1));
        assertThat(heard).extracting(Exception::getMessage).containsExactlyInAnyOrder("the disk is full", "planted");
        assertThat(owner.lifecycle().state()).isEqualTo(ChannelState.RUNNING);
        assertThat(runtime.failures().count()).isZero();
    }

    @Test
    void aWorkerThatCallsTheCommitPathBreaksAnInvariant() {
        owner.protocolScope()
                .cpu()
                .submit(
                        () -> {
                            owner.commits()
                                    .offer(
                                            1,
                                            ByteString.EMPTY,
                                            new BlockIntake.Origin(BlockIntake.Route.PUSH, "a worker"),
                                            verdict -> {});
                            return 1;
                        },
                        result -> {});
        assertThatThrownBy(() -> net.sim().run(ofSeconds(1)))
                .hasRootCauseMessage("Broken invariant: protocol code runs on the event loop");
    }

    @Test
    void aDeliberateHaltKeepsTheProtocolsAndItsFirstReason() {
        owner.lifecycle().halt("one reason", "Do nothing");
        owner.lifecycle().halt("another reason", "Do nothing");
        net.sim().run(ofMillis(2500));
        assertThat(owner.status().getHalted()).isEqualTo("one reason");
        assertThat(channels.get("first").ticks).isEqualTo(2);
    }

    @ParameterizedTest
    @ValueSource(booleans = {false, true})
    void aChannelThatIsLeftCanBeOpenedAgain(boolean hasFailed) throws Exception {
        if (hasFailed) {
            owner.protocolScope().run(this::fail);
        }
        List<String> closed = new ArrayList<>();
        owner.close(() -> closed.add("one"));
        owner.close(() -> closed.add("two"));
        net.sim().run(ofSeconds(1));
        assertThat(closed).containsExactly("one", "two");
        assertThat(owner.lifecycle().state()).isEqualTo(ChannelState.CLOSED);
        assertThat(channels.statuses()).extracting(ChannelStatus::getName).containsExactly("second");
        assertThat(channels.add("first").files().create(first.block(0)).tip().height())
                .isEqualTo(1);
    }

    @Test
    void noStateIsEnteredTwiceAndNoneComesBack() {
        for (ChannelState from : ChannelState.values()) {
            for (ChannelState to : EnumSet.range(ChannelState.STARTING, from)) {
                ChannelLifecycle lifecycle = new ChannelLifecycle("main");
                if (from != ChannelState.STARTING) {
                    lifecycle.become(from);
                }
                assertThatThrownBy(() -> lifecycle.become(to))
                        .hasMessageContaining("cannot go from " + from + " to " + to);
            }
        }
    }
}
