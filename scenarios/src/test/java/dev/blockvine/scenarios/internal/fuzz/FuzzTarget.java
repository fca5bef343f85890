package dev.blockvine.scenarios.internal.fuzz;

import com.google.protobuf.ByteString;
import java.util.List;
import java.util.Map;
import java.util.TreeMap;
import java.util.concurrent.Callable;

/**
 * A part of Blockvine that takes untrusted bytes. A target handles the expected refusals itself, so any exception that
 * it throws is a finding.
 */
interface FuzzTarget {
    /** Returns valid inputs from which mutation starts. */
    List<ByteString> seeds() throws Exception;

    void take(ByteString input) throws Exception;

    /** Returns a factory for each target, by name. */
    static Map<String, Callable<FuzzTarget>> all() {
        Map<String, Callable<FuzzTarget>> all = new TreeMap<>();
        all.put("block", ParserTargets.Blocks::new);
        all.put("config", ParserTargets.Configs::new);
        all.put("policy", ParserTargets.Policies::new);
        all.put("files", FileTargets.Ledgers::new);
        all.put("settings", FileTargets.Settings::new);
        all.put("gossip", () -> new GossipTarget(false));
        all.put("relay", () -> new GossipTarget(true));
        all.put("orderer", OrdererTarget::new);
        return all;
    }
}
