/**
 * Reads an orderer's {@code orderer.yaml}. Read {@code OrdererFile} first. This package runs on the thread that starts
 * a node.
 */
@NullMarked
package dev.blockvine.node.orderer.internal.settings;

import org.jspecify.annotations.NullMarked;
