package dev.blockvine.node.common.internal.settings;

import java.util.List;
import java.util.stream.Stream;

/**
 * Lists the settings that Fabric 2.5 and 3.x know, whether or not Blockvine reads them. It also lists a few settings of
 * older Fabric releases, which old files still contain.
 *
 * <p>Each line of the tables has a section, a colon, and the names below that section. A {@code *} stands for any
 * names. The keys inside a list's items are written without the item's index.
 */
final class FabricKeys {
    static final List<String> PEER = parse("""
            peer: id networkId listenAddress address addressAutoDetect chaincodeListenAddress chaincodeAddress fileSystemPath
            peer: mspConfigPath localMspId localMspType validatorPoolSize maxRecvMsgSize maxSendMsgSize connectiontimeout
            peer: client.connTimeout authentication.timewindow profile.enabled profile.listenAddress gomaxprocs
            peer: handlers.* events.* adminService.*
            peer.tls: enabled clientAuthRequired cert.file key.file rootcert.file clientRootCAs.files clientKey.file clientCert.file
            peer.tls: serverhostoverride
            peer.gateway: enabled endorsementTimeout broadcastTimeout dialTimeout
            peer.keepalive: interval timeout minInterval client.interval client.timeout deliveryClient.interval deliveryClient.timeout
            peer.gossip: bootstrap useLeaderElection orgLeader membershipTrackerInterval endpoint externalEndpoint maxBlockCountToStore
            peer.gossip: maxPropagationBurstLatency maxPropagationBurstSize propagateIterations propagatePeerNum pullInterval pullPeerNum
            peer.gossip: requestStateInfoInterval publishStateInfoInterval stateInfoRetentionInterval publishCertPeriod
            peer.gossip: skipBlockVerification dialTimeout connTimeout recvBuffSize sendBuffSize digestWaitTime requestWaitTime
            peer.gossip: responseWaitTime aliveTimeInterval aliveExpirationTimeout reconnectInterval maxConnectionAttempts
            peer.gossip: msgExpirationFactor nonBlockingCommitMode
            peer.gossip.election: startupGracePeriod membershipSampleInterval leaderAliveThreshold leaderElectionDuration
            peer.gossip.pvtData: pullRetryThreshold transientstoreMaxBlockRetention pushAckTimeout btlPullMargin reconcileBatchSize
            peer.gossip.pvtData: reconcileSleepInterval reconciliationEnabled skipPullingInvalidTransactionsDuringCommit
            peer.gossip.pvtData.implicitCollectionDisseminationPolicy: requiredPeerCount maxPeerCount
            peer.gossip.state: enabled checkInterval responseTimeout batchSize blockBufferSize maxRetries channelSize
            peer.BCCSP: Default SW.Hash SW.Security SW.FileKeyStore.KeyStore
            peer.BCCSP.PKCS11: Library Label Pin Hash Security SoftwareVerify Immutable AltID KeyIds.* FileKeyStore.KeyStore
            peer.deliveryclient: blockGossipEnabled reconnectTotalTimeThreshold connTimeout reConnectBackoffThreshold policy
            peer.deliveryclient: blockCensorshipTimeoutKey minimalReconnectInterval addressOverrides
            peer.deliveryclient.addressOverrides: from to caCertsFile
            peer.discovery: enabled authCacheEnabled authCacheMaxSize authCachePurgeRetentionRatio orgMembersAllowedAccess
            peer.limits.concurrency: endorserService deliverService gatewayService
            operations: listenAddress
            operations.tls: enabled cert.file key.file clientAuthRequired clientRootCAs.files
            metrics: provider statsd.network statsd.address statsd.writeInterval statsd.prefix
            vm: endpoint docker.attachStdout docker.hostConfig.*
            vm.docker.tls: enabled ca.file cert.file key.file
            chaincode: id.path id.name builder pull golang.runtime golang.dynamicLink java.runtime node.runtime externalBuilders
            chaincode: externalBuilders.* installTimeout startuptimeout executetimeout mode keepalive system.*
            chaincode: logging.level logging.shim logging.format
            chaincode.runtimeParams: useWriteBatch maxSizeWriteBatch useGetMultipleKeys maxSizeGetMultipleKeys
            ledger: blockchain history.enableHistoryDatabase snapshots.rootDir state.stateDatabase state.totalQueryLimit
            ledger.state.couchDBConfig: couchDBAddress username password maxRetries maxRetriesOnStartup requestTimeout
            ledger.state.couchDBConfig: internalQueryLimit maxBatchUpdateSize createGlobalChangesDB cacheSize
            ledger.pvtdataStore: collElgProcMaxDbBatchSize collElgProcDbBatchesInterval deprioritizedDataReconcilerInterval
            ledger.pvtdataStore: purgeInterval purgedKeyAuditLogging
            orderer: *
            logging: *
            """);

    static final List<String> ORDERER = parse("""
            General: ListenAddress ListenPort ConnectionTimeout GenesisMethod GenesisFile BootstrapMethod BootstrapFile LocalMSPDir
            General: LocalMSPID MaxRecvMsgSize MaxSendMsgSize LedgerType Profile.Enabled Profile.Address
            General.TLS: Enabled PrivateKey Certificate RootCAs ClientAuthRequired ClientRootCAs TLSHandshakeTimeShift
            General.Keepalive: ServerMinInterval ServerInterval ServerTimeout
            General.Backoff: BaseDelay Multiplier MaxDelay
            General.Throttling: Rate InactivityTimeout
            General.Authentication: TimeWindow NoExpirationChecks
            General.Cluster: ListenAddress ListenPort ServerCertificate ServerPrivateKey ClientCertificate ClientPrivateKey RootCAs
            General.Cluster: DialTimeout RPCTimeout ReplicationBufferSize ReplicationPullTimeout ReplicationRetryTimeout
            General.Cluster: ReplicationBackgroundRefreshInterval ReplicationMaxRetries ReplicationPolicy SendBufferSize
            General.Cluster: CertExpirationWarningThreshold TLSHandshakeTimeShift
            General.BCCSP: Default SW.Hash SW.Security SW.FileKeyStore.KeyStore
            General.BCCSP.PKCS11: Library Label Pin Hash Security SoftwareVerify Immutable AltID KeyIds.* FileKeyStore.KeyStore
            FileLedger: Location Prefix
            RAMLedger: HistorySize
            Admin: ListenAddress
            Admin.TLS: Enabled PrivateKey Certificate RootCAs ClientAuthRequired ClientRootCAs TLSHandshakeTimeShift
            Operations: ListenAddress
            Operations.TLS: Enabled PrivateKey Certificate RootCAs ClientAuthRequired ClientRootCAs TLSHandshakeTimeShift
            ChannelParticipation: Enabled MaxRequestBodySize
            Consensus: WALDir SnapDir EvictionSuspicion TickIntervalOverride
            Debug: BroadcastTraceDir DeliverTraceDir
            Metrics: Provider Statsd.Network Statsd.Address Statsd.WriteInterval Statsd.Prefix
            Kafka: Verbose Version Topic.ReplicationFactor SASLPlain.Enabled SASLPlain.User SASLPlain.Password
            Kafka.TLS: Enabled PrivateKey Certificate RootCAs PrivateKey.File Certificate.File RootCAs.File
            Kafka.TLS: ClientAuthRequired ClientRootCAs TLSHandshakeTimeShift
            Kafka.Retry: ShortInterval ShortTotal LongInterval LongTotal Metadata.RetryBackoff Metadata.RetryMax
            Kafka.Retry: Producer.RetryBackoff Producer.RetryMax Consumer.RetryBackoff
            Kafka.Retry.NetworkTimeouts: DialTimeout ReadTimeout WriteTimeout
            """);

    private FabricKeys() {}

    private static List<String> parse(String table) {
        return table.lines()
                .flatMap(line -> {
                    int colon = line.indexOf(':');
                    return Stream.of(line.substring(colon + 2).split(" "))
                            .map(name -> line.substring(0, colon) + "." + name);
                })
                .toList();
    }
}
