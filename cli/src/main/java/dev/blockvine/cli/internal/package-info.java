/** The {@code blockvine} command: one class per subcommand, and {@code Main}, which turns failures into one line and a status. */
@NullMarked
package dev.blockvine.cli.internal;

import org.jspecify.annotations.NullMarked;
