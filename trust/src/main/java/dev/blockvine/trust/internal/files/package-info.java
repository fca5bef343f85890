/**
 * Reads the files that operators keep on disk: YAML, keys, certificates and MSP folders. Start with {@code MspFolder}
 * and {@code YamlFile}. These classes block on the disk, so they are used before a node starts.
 */
@NullMarked
package dev.blockvine.trust.internal.files;

import org.jspecify.annotations.NullMarked;
