package dev.blockvine.benchmarks.internal;

/** One of the systems that the benchmarks compare. Each is a way of getting blocks to peers. */
enum Contender {
    BLOCKVINE("Blockvine"),
    FABRIC_GOSSIP("Fabric gossip"),
    FABRIC_DIRECT("Fabric, each peer pulls");

    private final String title;

    Contender(String title) {
        this.title = title;
    }

    String title() {
        return title;
    }
}
