/**
 * Reads what Fabric's {@code core.yaml} and {@code orderer.yaml} have in common, and finds typos in them. Read {@code
 * NodeFile} first. A wrong setting causes a {@code SetupException}. This package runs off the loop, mostly on the
 * thread that starts a node.
 */
@NullMarked
package dev.blockvine.node.common.internal.settings;

import org.jspecify.annotations.NullMarked;
