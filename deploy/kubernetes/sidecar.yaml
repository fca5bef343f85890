# This runs Blockvine in the pod of a Fabric peer. docs/install.md lists the secrets that it needs.
apiVersion: v1
kind: ConfigMap
metadata:
  name: peer0-blockvine
data:
  core.yaml: |
    peer:
      id: peer0-blockvine
      listenAddress: 0.0.0.0:7151
      address: peer0-blockvine:7151
      localMspId: Org1MSP
      mspConfigPath: ../identity/msp
      fileSystemPath: /var/lib/blockvine
      gossip:
        bootstrap: peer1-blockvine:7151
      tls:
        cert: {file: ../identity/tls/server.crt}
        key: {file: ../identity/tls/server.key}
        rootcert: {file: ../identity/tls/ca.crt}
        clientAuthRequired: true
        clientRootCAs: {files: [../identity/tls/ca.crt]}
    # The kubelet calls from outside the pod, so the endpoint needs TLS. The kubelet shows no certificate.
    operations:
      listenAddress: 0.0.0.0:9543
      tls:
        enabled: true
        cert: {file: ../identity/tls/server.crt}
        key: {file: ../identity/tls/server.key}
        clientAuthRequired: false
        clientRootCAs: {files: [../identity/tls/operators.crt]}
    blockvine:
      ledger:
        window: 2 GB
      # "blockvine sidecar --host localhost --for node" prints these settings.
      sidecar:
        routes:
          - {from: "orderer0.example.com:7050", to: "localhost:7152"}
---
apiVersion: v1
kind: Service
metadata:
  name: peer0-blockvine
spec:
  clusterIP: None
  # A node must be reachable while it catches up, although it is not ready yet.
  publishNotReadyAddresses: true
  selector: {app: peer0}
  ports:
    - {name: gossip, port: 7151}
    - {name: operations, port: 9543}
---
apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: peer0
spec:
  serviceName: peer0-blockvine
  replicas: 1
  selector:
    matchLabels: {app: peer0}
  template:
    metadata:
      labels: {app: peer0}
    spec:
      securityContext:
        fsGroup: 10001
      initContainers:
        - name: blockvine
          # This makes the container a sidecar, which starts before the peer and stops after it.
          restartPolicy: Always
          image: blockvine
          imagePullPolicy: IfNotPresent
          args: [peer, --config, /etc/blockvine/settings/core.yaml, --join, /etc/blockvine/channels/config.block]
          ports:
            - {name: bv-gossip, containerPort: 7151}
            - {name: bv-operations, containerPort: 9543}
          startupProbe:
            httpGet: {path: /healthz, port: 9543, scheme: HTTPS}
            periodSeconds: 2
            timeoutSeconds: 2
            failureThreshold: 150
          livenessProbe:
            httpGet: {path: /healthz, port: 9543, scheme: HTTPS}
            timeoutSeconds: 5
            failureThreshold: 6
          # While the sidecar is behind, the whole pod is not ready.
          readinessProbe:
            httpGet: {path: /readyz, port: 9543, scheme: HTTPS}
            timeoutSeconds: 5
          resources:
            requests: {cpu: 250m, memory: 1Gi}
            limits: {memory: 1Gi}
          securityContext:
            runAsNonRoot: true
            readOnlyRootFilesystem: true
            allowPrivilegeEscalation: false
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: settings, mountPath: /etc/blockvine/settings, readOnly: true}
            - {name: identity, mountPath: /etc/blockvine/identity, readOnly: true}
            - {name: channels, mountPath: /etc/blockvine/channels, readOnly: true}
            - {name: blockvine-ledger, mountPath: /var/lib/blockvine}
            # The native libraries are unpacked here.
            - {name: tmp, mountPath: /tmp}
      containers:
        # Put your peer's container here, with the settings that "blockvine sidecar --for peer --env" prints.
        - name: peer
          image: hyperledger/fabric-peer:3.1.5
      volumes:
        - name: settings
          configMap: {name: peer0-blockvine}
        - name: channels
          secret: {secretName: peer0-blockvine-channels}
        - name: identity
          secret:
            secretName: peer0-blockvine-identity
            defaultMode: 0440
            items:
              - {key: config.yaml, path: msp/config.yaml}
              - {key: ca.pem, path: msp/cacerts/ca.pem}
              - {key: cert.pem, path: msp/signcerts/cert.pem}
              - {key: key.pem, path: msp/keystore/key.pem}
              - {key: server.crt, path: tls/server.crt}
              - {key: server.key, path: tls/server.key}
              - {key: ca.crt, path: tls/ca.crt}
              - {key: operators.crt, path: tls/operators.crt}
        - name: tmp
          emptyDir: {}
  volumeClaimTemplates:
    - metadata:
        name: blockvine-ledger
      spec:
        accessModes: [ReadWriteOnce]
        resources:
          requests: {storage: 5Gi}
