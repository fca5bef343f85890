/** Reads what operators keep on disk: YAML, keys, certificates and MSP folders. For use before a node starts. */
@NullMarked
package dev.blockvine.trust.internal.files;

import org.jspecify.annotations.NullMarked;
