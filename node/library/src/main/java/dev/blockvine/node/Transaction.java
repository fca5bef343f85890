package dev.blockvine.node;

/**
 * An ordered transaction. The orderers have checked that its creator may write to the channel; Blockvine checks nothing more, so it
 * may be nonsense, or a repeat. Immutable. Only Blockvine implements this.
 */
public interface Transaction {
    /** Fabric's transaction ID, computed from the nonce and the creator. */
    String id();

    /** The block that it is in. */
    long blockNumber();

    /** Its place in that block, from 0. */
    int index();

    /** The MSP ID of its creator; empty text if the creator does not parse. */
    String mspId();

    /** A copy of the encoded {@code msp.SerializedIdentity} that signed it. On a Fabric-X channel it may hold a certificate's ID, as field 3. */
    byte[] creator();

    /** A copy of the data, as it was submitted. For Fabric's SmartBFT orderers it is wrapped in the {@link #envelope}, but not here. */
    byte[] data();

    /** A copy of the encoded {@code common.Envelope}. */
    byte[] envelope();
}
