package dev.blockvine.proto.internal;

/** The full names of the gRPC methods that Blockvine serves or calls. */
public final class Methods {
    public static final String PING = "gossip.Gossip/Ping";
    public static final String GOSSIP = "gossip.Gossip/GossipStream";
    public static final String BROADCAST = "orderer.AtomicBroadcast/Broadcast";
    public static final String ORDERER_DELIVER = "orderer.AtomicBroadcast/Deliver";
    public static final String PEER_DELIVER = "protos.Deliver/Deliver";
    public static final String PEER_DELIVER_FILTERED = "protos.Deliver/DeliverFiltered";
    public static final String ENDORSER = "protos.Endorser/ProcessProposal";
    public static final String RELAY = "blockvine.v1.Relay/Link";
    public static final String SNAPSHOTS = "blockvine.v1.Snapshots/Fetch";
    public static final String CLUSTER = "blockvine.v1.Cluster/Link";
    public static final String RAFT = "blockvine.v1.Raft/Link";
    /**
     * The method that Fabric's SmartBFT orderers call on each other. Blockvine takes no part in
     * that protocol, and uses the name only to recognise such an orderer.
     */
    public static final String SMARTBFT_CLUSTER = "orderer.ClusterNodeService/Step";

    public static final String STATUS = "blockvine.v1.Admin/Status";

    private Methods() {}
}
