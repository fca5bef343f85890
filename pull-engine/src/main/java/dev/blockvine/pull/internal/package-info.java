/**
 * Implements Fabric's pull protocol, in which a node fetches the items that it lacks by hello, digest, request and
 * update. Read {@code PullEngine} first. {@code IdentityPull}, {@code BlockPull} and {@code ItemPuller} each give an
 * engine one kind of item. Everything here is confined to the node's event loop, except for the calls to an
 * {@code ItemSource}.
 */
@NullMarked
package dev.blockvine.pull.internal;

import org.jspecify.annotations.NullMarked;
