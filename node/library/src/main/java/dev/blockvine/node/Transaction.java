package dev.blockvine.node;

/**
 * An ordered transaction. The orderers have checked that its creator may write to the channel. Blockvine checks nothing
 * more, so the data may be nonsense, and the same transaction may occur more than once. Immutable. Only Blockvine
 * implements this.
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
     * the message may hold a certificate's ID, in protobuf field 3, instead of the certificate.
     */
    byte[] creator();

    /**
     * Returns a copy of the data as it was submitted. Fabric's SmartBFT orderers need the data to be wrapped inside the
     * {@link #envelope}. This method removes that wrapping.
     */
    byte[] data();

    /** Returns a copy of the whole signed transaction, as an encoded {@code common.Envelope}. */
    byte[] envelope();
}
