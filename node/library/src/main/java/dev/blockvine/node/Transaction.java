package dev.blockvine.node;

/**
 * An ordered transaction. The orderers have checked that its creator may write to the channel. Blockvine checks nothing
 * more, so its data may be nonsense, or a repeat. Immutable. Only Blockvine implements this.
 */
public interface Transaction {
    /** Returns Fabric's transaction ID, as computed from the nonce and the creator. */
    String id();

    /** Returns the number of the transaction's block. */
    long blockNumber();

    /** Returns the transaction's position in its block, from 0. */
    int index();

    /** Returns the MSP ID of the transaction's creator, or empty text if the creator does not parse. */
    String mspId();

    /**
     * Returns a copy of the encoded {@code msp.SerializedIdentity} that signed the transaction. On a Fabric-X channel
     * it may hold a certificate's ID, as field 3.
     */
    byte[] creator();

    /**
     * Returns a copy of the data as it was submitted. For Fabric's SmartBFT orderers the data has a wrapping in the
     * {@link #envelope}, which is removed here.
     */
    byte[] data();

    /** Returns a copy of the encoded {@code common.Envelope}. */
    byte[] envelope();
}
