/** Reads Fabric's {@code core.yaml} and {@code orderer.yaml}. Start with {@code NodeFile}. Every fault is a {@code SetupException}. */
@NullMarked
package dev.blockvine.node.common.internal.settings;

import org.jspecify.annotations.NullMarked;
